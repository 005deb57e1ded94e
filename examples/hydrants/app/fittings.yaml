table: hydrants_data.fitting
view_schema: hydrants_app
view_name: fittings

additional_columns:
  surroundings: ST_Buffer(ST_Force2D(fitting.geom), 50)::geometry(Polygon, {SRID})

joins:
  hydrant:
    table: hydrants_data.hydrant
  valve:
    table: hydrants_data.valve
    prefix: valve_
