-- {message}
-- depends: {depends}

