-- depends: 0003.orders
CREATE TABLE prices (currency VARCHAR(3), discount INT);
INSERT INTO prices VALUES ({currency}, {discount});
