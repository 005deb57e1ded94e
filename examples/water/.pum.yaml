pum:
  module: water
  migration_table_schema: water_sys

parameters:
  - name: diameter_mm
    type: integer
    default: 100
    description: The diameter of a pipe that has none.
  - name: language
    default: en
    values: [en, de]
    app_only: true
    description: The language of the views' labels.

application:
  drop:
    - code: DROP SCHEMA IF EXISTS water_app CASCADE;
  create:
    - file: app/views.sql
    - file: app/materials.ts

roles:
  - name: water_viewer
    permissions:
      - type: read
        schemas: [water_data, water_app]
  - name: water_editor
    inherit: water_viewer
    permissions:
      - type: write
        schemas: [water_data]

demo_data:
  - name: village
    file: village.sql

uninstall:
  - code: DROP SCHEMA IF EXISTS water_app, water_data, water_sys CASCADE;
