// The schema of the TPC-H benchmark, less the columns that no query uses, and a small generator of our own for it.
import { type Dataset, date, decimal, int, type RowOf, string, table } from 'headrace';

const money = decimal(15, 2);

export const tables = {
  region: table('region', { columns: { r_regionkey: int(), r_name: string() } }),
  nation: table('nation', { columns: { n_nationkey: int(), n_name: string(), n_regionkey: int() } }),
  supplier: table('supplier', {
    columns: {
      s_suppkey: int(),
      s_name: string(),
      s_address: string(),
      s_nationkey: int(),
      s_phone: string(),
      s_acctbal: money,
      s_comment: string(),
    },
  }),
  customer: table('customer', {
    columns: {
      c_custkey: int(),
      c_name: string(),
      c_address: string(),
      c_nationkey: int(),
      c_phone: string(),
      c_acctbal: money,
      c_mktsegment: string(),
      c_comment: string(),
    },
  }),
  part: table('part', {
    columns: {
      p_partkey: int(),
      p_name: string(),
      p_mfgr: string(),
      p_brand: string(),
      p_type: string(),
      p_size: int(),
      p_container: string(),
    },
  }),
  partsupp: table('partsupp', {
    columns: { ps_partkey: int(), ps_suppkey: int(), ps_availqty: int(), ps_supplycost: money },
  }),
  orders: table('orders', {
    columns: {
      o_orderkey: int(),
      o_custkey: int(),
      o_orderstatus: string(),
      o_totalprice: money,
      o_orderdate: date(),
      o_orderpriority: string(),
      o_shippriority: int(),
      o_comment: string(),
    },
  }),
  lineitem: table('lineitem', {
    columns: {
      l_orderkey: int(),
      l_partkey: int(),
      l_suppkey: int(),
      l_quantity: money,
      l_extendedprice: money,
      l_discount: money,
      l_tax: money,
      l_returnflag: string(),
      l_linestatus: string(),
      l_shipdate: date(),
      l_commitdate: date(),
      l_receiptdate: date(),
      l_shipinstruct: string(),
      l_shipmode: string(),
    },
  }),
};

export type Tpch = { [Name in keyof typeof tables]: Dataset<RowOf<(typeof tables)[Name]>> };

/** Values are drawn from short lists around those that the queries ask for, so that a few thousand rows satisfy them all. */
export function generate(): Record<keyof Tpch, object[]> {
  let state = 1992;
  const below = (limit: number) => Math.floor(((state = (state * 48_271) % 2_147_483_647) / 2_147_483_647) * limit);
  const oneOf = <T>(...choices: T[]) => choices[below(choices.length)]!;
  const cents = (from: number, to: number) => ((from + below(to - from)) / 100).toFixed(2);
  const dayOf = (days: number) => new Date(Date.UTC(1992, 0, 1 + days)).toISOString().slice(0, 10);
  const times = <T>(count: number, make: (n: number) => T) => Array.from({ length: count }, (_, n) => make(n));

  const regions = ['AMERICA', 'ASIA', 'EUROPE', 'MIDDLE EAST'];
  const nations = Object.entries({
    BRAZIL: 0,
    CANADA: 0,
    JAPAN: 1,
    INDIA: 1,
    FRANCE: 2,
    GERMANY: 2,
    'SAUDI ARABIA': 3,
  });
  const [suppliers, customers, parts] = [28, 150, 200];
  const supplierOf = (part: number, choice: number) => (part + choice * 5) % suppliers;
  const party = (prefix: string, n: number) => ({
    [`${prefix}_name`]: `${prefix}#${n}`,
    [`${prefix}_address`]: `street ${n}`,
    [`${prefix}_nationkey`]: n % nations.length,
    [`${prefix}_phone`]: `${oneOf(13, 31, 10, 11)}-${n}`,
    [`${prefix}_acctbal`]: cents(-99_999, 999_999),
    [`${prefix}_comment`]: oneOf('fine', 'fine', 'fine', 'Customer has Complaints'),
  });

  const orders = times(1500, (n) => ({ key: n, day: below(2400) }));
  return {
    region: regions.map((r_name, r_regionkey) => ({ r_regionkey, r_name })),
    nation: nations.map(([n_name, n_regionkey], n_nationkey) => ({ n_nationkey, n_name, n_regionkey })),
    supplier: times(suppliers, (n) => ({ s_suppkey: n, ...party('s', n) })),
    customer: times(customers, (n) => ({
      c_custkey: n,
      c_mktsegment: oneOf('BUILDING', 'MACHINERY'),
      ...party('c', n),
    })),
    part: times(parts, (n) => ({
      p_partkey: n,
      p_name: `${oneOf('forest', 'navy')} ${oneOf('green', 'red')}`,
      p_mfgr: `maker ${below(3)}`,
      p_brand: `Brand#${oneOf(12, 23, 34, 45)}`,
      p_type: oneOf('ECONOMY ANODIZED STEEL', 'PROMO PLATED BRASS', 'MEDIUM POLISHED TIN'),
      p_size: oneOf(3, 9, 15, 49),
      p_container: oneOf('SM BOX', 'MED BOX', 'LG BOX'),
    })),
    partsupp: times(parts * 4, (n) => ({
      ps_partkey: n >> 2,
      ps_suppkey: supplierOf(n >> 2, n % 4),
      ps_availqty: 1 + below(60),
      ps_supplycost: cents(100, 100_000),
    })),
    orders: orders.map(({ key, day }) => ({
      o_orderkey: key,
      o_custkey: below(customers - 30),
      o_orderstatus: oneOf('F', 'O'),
      o_totalprice: cents(1000, 9_000_000),
      o_orderdate: dayOf(day),
      o_orderpriority: oneOf('1-URGENT', '2-HIGH', '3-MEDIUM'),
      o_shippriority: 0,
      o_comment: oneOf('none', 'none', 'special packing requests'),
    })),
    lineitem: orders.flatMap(({ key, day }) =>
      times(1 + below(8), () => {
        const [part, shipped] = [below(parts), day + 1 + below(120)];
        return {
          l_orderkey: key,
          l_partkey: part,
          l_suppkey: supplierOf(part, below(4)),
          l_quantity: 1 + below(50),
          l_extendedprice: cents(1000, 9_000_000),
          l_discount: cents(0, 11),
          l_tax: cents(0, 9),
          l_returnflag: oneOf('R', 'A', 'N'),
          l_linestatus: oneOf('F', 'O'),
          l_shipdate: dayOf(shipped),
          l_commitdate: dayOf(day + 30 + below(60)),
          l_receiptdate: dayOf(shipped + 1 + below(30)),
          l_shipinstruct: oneOf('DELIVER IN PERSON', 'NONE'),
          l_shipmode: oneOf('AIR', 'MAIL', 'SHIP', 'RAIL'),
        };
      }),
    ),
  };
}
