-- PostgreSQL refuses to change the type of a column that a view uses. An upgrade drops the application first, so this
-- changelog does not have to deal with the views.
ALTER TABLE water_data.pipe ALTER diameter_mm TYPE numeric(5, 1);
