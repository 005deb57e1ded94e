pum:
  module: hydrants
  migration_table_schema: hydrants_sys

parameters:
  - name: SRID
    type: integer
    default: 2056
    description: The coordinate system. Version 2.0.0 moves a database from 21781 to 2056.

application:
  drop:
    - code: DROP SCHEMA IF EXISTS hydrants_app CASCADE;
  create:
    - code: CREATE SCHEMA hydrants_app;
    - file: app/views.ts

demo_data:
  - name: town
    file: town.sql
