// The same 22 questions in Spark SQL, in order. They use subqueries where the typed ones use windows and semi joins.
const REVENUE = 'l_extendedprice * (1 - l_discount)';
const SALES = 'customer JOIN orders ON c_custkey = o_custkey JOIN lineitem ON o_orderkey = l_orderkey';
const PART_LINES = 'lineitem JOIN part ON l_partkey = p_partkey';
const nationsOf = (region: string) =>
  `(SELECT n_nationkey FROM nation JOIN region ON n_regionkey = r_regionkey WHERE r_name = '${region}')`;
const nation = (name: string) => `(SELECT max(n_nationkey) FROM nation WHERE n_name = '${name}')`;
const GERMAN_STOCK = `partsupp JOIN supplier ON ps_suppkey = s_suppkey WHERE s_nationkey = ${nation('GERMANY')}`;
const NEARBY = "substring(c_phone, 1, 2) IN ('13', '31', '23', '29', '30', '18', '17')";

export const sqlQueries = [
  `SELECT l_returnflag, l_linestatus, sum(l_quantity) quantity, sum(l_extendedprice) base, sum(${REVENUE}) discounted,
     sum(${REVENUE} * (1 + l_tax)) charged, avg(l_quantity) mean_quantity, avg(l_extendedprice) mean_price,
     avg(l_discount) mean_discount, count(*) lines
   FROM lineitem WHERE l_shipdate <= date'1998-12-01' - 90 GROUP BY ALL ORDER BY 1, 2`,

  `WITH offers AS (
     SELECT * FROM partsupp JOIN supplier ON ps_suppkey = s_suppkey JOIN nation ON s_nationkey = n_nationkey
     WHERE s_nationkey IN ${nationsOf('EUROPE')})
   SELECT s_acctbal, s_name, n_name, p_partkey, p_mfgr, s_address, s_phone, s_comment
   FROM part JOIN offers ON p_partkey = ps_partkey
   WHERE p_size = 15 AND p_type LIKE '%BRASS'
     AND ps_supplycost = (SELECT min(o.ps_supplycost) FROM offers o WHERE o.ps_partkey = p_partkey)
   ORDER BY 1 DESC, 3, 2, 4 LIMIT 100`,

  `SELECT l_orderkey, o_orderdate, o_shippriority, sum(${REVENUE}) revenue FROM ${SALES}
   WHERE c_mktsegment = 'BUILDING' AND o_orderdate < '1995-03-15' AND l_shipdate > '1995-03-15'
   GROUP BY ALL ORDER BY 4 DESC, 2 LIMIT 10`,

  `SELECT o_orderpriority, count(*) orders FROM orders
   WHERE trunc(o_orderdate, 'quarter') = '1993-07-01'
     AND o_orderkey IN (SELECT l_orderkey FROM lineitem WHERE l_commitdate < l_receiptdate)
   GROUP BY 1 ORDER BY 1`,

  `SELECT n_name, sum(${REVENUE}) revenue
   FROM ${SALES} JOIN supplier ON l_suppkey = s_suppkey JOIN nation ON s_nationkey = n_nationkey
   WHERE c_nationkey = s_nationkey AND c_nationkey IN ${nationsOf('ASIA')} AND year(o_orderdate) = 1994
   GROUP BY 1 ORDER BY 2 DESC`,

  `SELECT sum(l_extendedprice * l_discount) revenue FROM lineitem
   WHERE year(l_shipdate) = 1994 AND abs(l_discount - 0.06) <= 0.01 AND l_quantity < 24`,

  `SELECT s.n_name seller, c.n_name buyer, year(l_shipdate) year, sum(${REVENUE}) revenue
   FROM ${SALES} JOIN supplier ON l_suppkey = s_suppkey
     JOIN nation s ON s_nationkey = s.n_nationkey JOIN nation c ON c_nationkey = c.n_nationkey
   WHERE s.n_name || '>' || c.n_name IN ('FRANCE>GERMANY', 'GERMANY>FRANCE') AND year(l_shipdate) IN (1995, 1996)
   GROUP BY ALL ORDER BY 1, 2, 3`,

  `SELECT year(o_orderdate) year, sum(if(n_name = 'BRAZIL', ${REVENUE}, 0)) / sum(${REVENUE}) share
   FROM ${SALES} JOIN part ON l_partkey = p_partkey JOIN supplier ON l_suppkey = s_suppkey JOIN nation ON s_nationkey = n_nationkey
   WHERE c_nationkey IN ${nationsOf('AMERICA')} AND year(o_orderdate) IN (1995, 1996) AND p_type = 'ECONOMY ANODIZED STEEL'
   GROUP BY 1 ORDER BY 1`,

  `SELECT n_name, year(o_orderdate) year, sum(${REVENUE} - ps_supplycost * l_quantity) profit
   FROM ${PART_LINES} JOIN orders ON l_orderkey = o_orderkey JOIN partsupp ON (l_partkey, l_suppkey) = (ps_partkey, ps_suppkey)
     JOIN supplier ON l_suppkey = s_suppkey JOIN nation ON s_nationkey = n_nationkey
   WHERE p_name LIKE '%green%' GROUP BY ALL ORDER BY 1, 2 DESC`,

  `SELECT c_custkey, c_name, c_acctbal, n_name, c_address, c_phone, c_comment, sum(${REVENUE}) revenue
   FROM ${SALES} JOIN nation ON c_nationkey = n_nationkey
   WHERE trunc(o_orderdate, 'quarter') = '1993-10-01' AND l_returnflag = 'R' GROUP BY ALL ORDER BY 8 DESC LIMIT 20`,

  `SELECT ps_partkey, sum(ps_supplycost * ps_availqty) worth FROM ${GERMAN_STOCK} GROUP BY 1
   HAVING worth * 100 > (SELECT sum(ps_supplycost * ps_availqty) FROM ${GERMAN_STOCK}) ORDER BY 2 DESC`,

  `SELECT l_shipmode, sum(if(o_orderpriority < '3', 1, 0)) high, sum(if(o_orderpriority < '3', 0, 1)) low
   FROM orders JOIN lineitem ON o_orderkey = l_orderkey
   WHERE l_shipmode IN ('MAIL', 'SHIP') AND l_shipdate < l_commitdate AND l_commitdate < l_receiptdate AND year(l_receiptdate) = 1994
   GROUP BY 1 ORDER BY 1`,

  `SELECT orders, count(*) customers
   FROM (SELECT (SELECT count(*) FROM orders WHERE o_custkey = c_custkey AND o_comment NOT RLIKE 'special.*requests') orders FROM customer)
   GROUP BY 1 ORDER BY 2 DESC, 1 DESC`,

  `SELECT 100 * sum(if(p_type LIKE 'PROMO%', ${REVENUE}, 0)) / sum(${REVENUE}) percent
   FROM ${PART_LINES} WHERE trunc(l_shipdate, 'month') = '1995-09-01'`,

  `WITH earned AS (SELECT l_suppkey, sum(${REVENUE}) revenue FROM lineitem WHERE trunc(l_shipdate, 'quarter') = '1996-01-01' GROUP BY 1)
   SELECT s_suppkey, s_name, s_address, s_phone, revenue FROM supplier JOIN earned ON s_suppkey = l_suppkey
   WHERE revenue = (SELECT max(revenue) FROM earned) ORDER BY 1`,

  `SELECT p_brand, p_type, p_size, count(DISTINCT ps_suppkey) suppliers FROM part JOIN partsupp ON p_partkey = ps_partkey
   WHERE p_brand != 'Brand#45' AND p_type NOT LIKE 'MEDIUM POLISHED%' AND p_size IN (49, 14, 23, 45, 19, 3, 36, 9)
     AND ps_suppkey NOT IN (SELECT s_suppkey FROM supplier WHERE s_comment RLIKE 'Customer.*Complaints')
   GROUP BY ALL ORDER BY 4 DESC, 1, 2, 3`,

  `SELECT sum(l_extendedprice) / 7 yearly FROM ${PART_LINES}
   WHERE p_brand = 'Brand#23' AND p_container = 'MED BOX'
     AND l_quantity * 5 < (SELECT avg(l.l_quantity) FROM lineitem l WHERE l.l_partkey = p_partkey)`,

  `SELECT c_name, c_custkey, o_orderkey, o_orderdate, o_totalprice, quantity
   FROM customer JOIN orders ON c_custkey = o_custkey
     JOIN (SELECT l_orderkey, sum(l_quantity) quantity FROM lineitem GROUP BY 1 HAVING quantity > 250) ON o_orderkey = l_orderkey
   ORDER BY 5 DESC, 4 LIMIT 100`,

  `SELECT sum(${REVENUE}) revenue FROM ${PART_LINES}
     JOIN VALUES ('Brand#12', 'SM BOX', 1, 5), ('Brand#23', 'MED BOX', 10, 10), ('Brand#34', 'LG BOX', 20, 15) AS kinds(brand, box, low, biggest)
     ON p_brand = brand AND p_container = box AND l_quantity BETWEEN low AND low + 10 AND p_size <= biggest
   WHERE l_shipmode LIKE 'AIR%' AND l_shipinstruct = 'DELIVER IN PERSON'`,

  `SELECT s_name, s_address FROM supplier WHERE s_nationkey = ${nation('CANADA')} AND s_suppkey IN (
     SELECT ps_suppkey FROM partsupp JOIN part ON ps_partkey = p_partkey
     WHERE p_name LIKE 'forest%' AND 2 * ps_availqty >
       (SELECT sum(l_quantity) FROM lineitem WHERE l_partkey = ps_partkey AND l_suppkey = ps_suppkey AND year(l_shipdate) = 1994))
   ORDER BY 1`,

  `WITH blame AS (
     SELECT l_orderkey FROM lineitem GROUP BY 1
     HAVING count(DISTINCT l_suppkey) > 1 AND count(DISTINCT if(l_receiptdate > l_commitdate, l_suppkey, NULL)) = 1)
   SELECT s_name, count(*) waits
   FROM lineitem JOIN blame USING (l_orderkey) JOIN orders ON l_orderkey = o_orderkey JOIN supplier ON l_suppkey = s_suppkey
   WHERE l_receiptdate > l_commitdate AND o_orderstatus = 'F' AND s_nationkey = ${nation('SAUDI ARABIA')}
   GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 100`,

  `SELECT substring(c_phone, 1, 2) code, count(*) customers, sum(c_acctbal) balance FROM customer
   WHERE ${NEARBY} AND c_acctbal > (SELECT avg(c_acctbal) FROM customer WHERE c_acctbal > 0 AND ${NEARBY})
     AND c_custkey NOT IN (SELECT o_custkey FROM orders)
   GROUP BY 1 ORDER BY 1`,
];
