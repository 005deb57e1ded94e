"""The program that slinky-migrate starts to look at one Python file, or to run it."""

from slinky_runner import main

main()
