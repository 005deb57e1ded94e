-- {message}
-- depends: {depends}

-- migrate: apply

-- migrate: rollback
