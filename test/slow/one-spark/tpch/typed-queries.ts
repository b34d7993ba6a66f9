// The 22 business questions of TPC-H, asked with the typed API alone.
import { type Column, type Columns, type Decimal, fn, int, type LocalDate } from 'headrace';
import type { Tpch } from './tables';

type Line = Columns<{ l_extendedprice: Decimal; l_discount: Decimal }>;

const revenue = (l: Line) => l.l_extendedprice.times(fn.lit(1, int()).minus(l.l_discount));
const during = (day: Column<LocalDate>, start: string, end: string) => day.within({ start, end });

const nationsOf = (t: Tpch, region: string) =>
  t.nation.join(
    t.region.filter((r) => r.r_name.eq(region)),
    (n, r) => n.n_regionkey.eq(r.r_regionkey),
  );
const suppliers = (t: Tpch) => t.supplier.join(t.nation, (s, n) => s.s_nationkey.eq(n.n_nationkey));
const suppliersIn = (t: Tpch, nation: string) => suppliers(t).filter((s) => s.n_name.eq(nation));
const orderLines = (t: Tpch) => t.orders.join(t.lineitem, (o, l) => o.o_orderkey.eq(l.l_orderkey));
const sales = (t: Tpch) => orderLines(t).join(t.customer, (o, c) => o.o_custkey.eq(c.c_custkey));
const partLines = (t: Tpch) => t.lineitem.join(t.part, (l, p) => l.l_partkey.eq(p.p_partkey));

export const typedQueries = {
  '1 pricing summary': (t: Tpch) =>
    t.lineitem
      .filter((l) => l.l_shipdate.lte('1998-09-02'))
      .groupBy('l_returnflag', 'l_linestatus')
      .agg((l) => ({
        quantity: fn.sum(l.l_quantity),
        base: fn.sum(l.l_extendedprice),
        discounted: fn.sum(revenue(l)),
        charged: fn.sum(revenue(l).times(l.l_tax.plus(1))),
        mean_quantity: fn.avg(l.l_quantity),
        mean_price: fn.avg(l.l_extendedprice),
        mean_discount: fn.avg(l.l_discount),
        lines: fn.count(),
      }))
      .sort('l_returnflag', 'l_linestatus'),

  '2 cheapest supplier': (t: Tpch) =>
    t.part
      .filter((p) => p.p_size.eq(15).and(p.p_type.endsWith('BRASS')))
      .join(t.partsupp, (p, ps) => p.p_partkey.eq(ps.ps_partkey))
      .join(t.supplier, (ps, s) => ps.ps_suppkey.eq(s.s_suppkey))
      .join(nationsOf(t, 'EUROPE'), (s, n) => s.s_nationkey.eq(n.n_nationkey))
      .withColumns((e) => ({ cheapest: fn.min(e.ps_supplycost).over({ partitionBy: [e.p_partkey] }) }))
      .filter((e) => e.ps_supplycost.eq(e.cheapest))
      .select('s_acctbal', 's_name', 'n_name', 'p_partkey', 'p_mfgr', 's_address', 's_phone', 's_comment')
      .sort((e) => [e.s_acctbal.desc(), e.n_name, e.s_name, e.p_partkey])
      .limit(100),

  '3 shipping priority': (t: Tpch) =>
    sales(t)
      .filter((e) =>
        e.c_mktsegment.eq('BUILDING').and(e.o_orderdate.lt('1995-03-15')).and(e.l_shipdate.gt('1995-03-15')),
      )
      .groupBy('l_orderkey', 'o_orderdate', 'o_shippriority')
      .agg((e) => ({ revenue: fn.sum(revenue(e)) }))
      .sort((e) => [e.revenue.desc(), e.o_orderdate])
      .limit(10),

  '4 late orders by priority': (t: Tpch) =>
    t.orders
      .filter((o) => during(o.o_orderdate, '1993-07-01', '1993-10-01'))
      .join(t.lineitem, (o, l) => o.o_orderkey.eq(l.l_orderkey).and(l.l_commitdate.lt(l.l_receiptdate)), 'semi')
      .groupBy('o_orderpriority')
      .agg(() => ({ orders: fn.count() }))
      .sort('o_orderpriority'),

  '5 local supplier volume': (t: Tpch) =>
    sales(t)
      .filter((e) => during(e.o_orderdate, '1994-01-01', '1995-01-01'))
      .join(t.supplier, (e, s) => e.l_suppkey.eq(s.s_suppkey).and(e.c_nationkey.eq(s.s_nationkey)))
      .join(nationsOf(t, 'ASIA'), (s, n) => s.s_nationkey.eq(n.n_nationkey))
      .groupBy('n_name')
      .agg((e) => ({ revenue: fn.sum(revenue(e)) }))
      .sort((e) => [e.revenue.desc()]),

  '6 revenue lost to discounts': (t: Tpch) =>
    t.lineitem
      .filter((l) =>
        during(l.l_shipdate, '1994-01-01', '1995-01-01').and(l.l_discount.between(0.05, 0.07)).and(l.l_quantity.lt(24)),
      )
      .agg((l) => ({ revenue: fn.sum(l.l_extendedprice.times(l.l_discount)) })),

  '7 trade between two nations': (t: Tpch) => {
    const pair = t.nation.filter((n) => n.n_name.isIn(['FRANCE', 'GERMANY']));
    return sales(t)
      .filter((e) => e.l_shipdate.between('1995-01-01', '1996-12-31'))
      .join(t.supplier, (e, s) => e.l_suppkey.eq(s.s_suppkey))
      .join(
        pair.select((n) => ({ s_nationkey: n.n_nationkey, seller: n.n_name })),
        ['s_nationkey'],
      )
      .join(
        pair.select((n) => ({ c_nationkey: n.n_nationkey, buyer: n.n_name })),
        ['c_nationkey'],
      )
      .filter((e) => e.seller.ne(e.buyer))
      .withColumns((e) => ({ year: fn.year(e.l_shipdate) }))
      .groupBy('seller', 'buyer', 'year')
      .agg((e) => ({ revenue: fn.sum(revenue(e)) }))
      .sort('seller', 'buyer', 'year');
  },

  '8 market share': (t: Tpch) =>
    sales(t)
      .filter((e) => e.o_orderdate.between('1995-01-01', '1996-12-31'))
      .join(t.part, (l, p) => l.l_partkey.eq(p.p_partkey).and(p.p_type.eq('ECONOMY ANODIZED STEEL')), 'semi')
      .join(nationsOf(t, 'AMERICA'), (c, n) => c.c_nationkey.eq(n.n_nationkey), 'semi')
      .join(suppliers(t), (l, s) => l.l_suppkey.eq(s.s_suppkey))
      .withColumns((e) => ({ year: fn.year(e.o_orderdate) }))
      .groupBy('year')
      .agg((e) => ({ share: fn.sum(fn.when(e.n_name.eq('BRAZIL'), revenue(e)).otherwise(0)).div(fn.sum(revenue(e))) }))
      .sort('year'),

  '9 profit by nation and year': (t: Tpch) =>
    orderLines(t)
      .join(t.part, (l, p) => l.l_partkey.eq(p.p_partkey).and(p.p_name.contains('green')), 'semi')
      .join(t.partsupp, (l, ps) => l.l_partkey.eq(ps.ps_partkey).and(l.l_suppkey.eq(ps.ps_suppkey)))
      .join(suppliers(t), (l, s) => l.l_suppkey.eq(s.s_suppkey))
      .withColumns((e) => ({ year: fn.year(e.o_orderdate) }))
      .groupBy('n_name', 'year')
      .agg((e) => ({ profit: fn.sum(revenue(e).minus(e.ps_supplycost.times(e.l_quantity))) }))
      .sort((e) => [e.n_name, e.year.desc()]),

  '10 customers with returns': (t: Tpch) =>
    sales(t)
      .filter((e) => during(e.o_orderdate, '1993-10-01', '1994-01-01').and(e.l_returnflag.eq('R')))
      .join(t.nation, (c, n) => c.c_nationkey.eq(n.n_nationkey))
      .groupBy('c_custkey', 'c_name', 'c_acctbal', 'n_name', 'c_address', 'c_phone', 'c_comment')
      .agg((e) => ({ revenue: fn.sum(revenue(e)) }))
      .sort((e) => [e.revenue.desc()])
      .limit(20),

  '11 important stock': (t: Tpch) =>
    t.partsupp
      .join(suppliersIn(t, 'GERMANY'), (ps, s) => ps.ps_suppkey.eq(s.s_suppkey), 'semi')
      .groupBy('ps_partkey')
      .agg((ps) => ({ worth: fn.sum(ps.ps_supplycost.times(ps.ps_availqty)) }))
      .withColumns((e) => ({ total: fn.sum(e.worth).over({}) }))
      .filter((e) => e.worth.gt(e.total.times(0.01)))
      .drop('total')
      .sort((e) => [e.worth.desc()]),

  '12 late lines by ship mode': (t: Tpch) =>
    orderLines(t)
      .filter((e) => e.l_shipmode.isIn(['MAIL', 'SHIP']).and(during(e.l_receiptdate, '1994-01-01', '1995-01-01')))
      .filter((e) => e.l_shipdate.lt(e.l_commitdate).and(e.l_commitdate.lt(e.l_receiptdate)))
      .groupBy('l_shipmode')
      .agg((e) => {
        const pressing = e.o_orderpriority.isIn(['1-URGENT', '2-HIGH']);
        return { high: fn.count_if(pressing), low: fn.count_if(pressing.not()) };
      })
      .sort('l_shipmode'),

  '13 customers by number of orders': (t: Tpch) =>
    t.customer
      .join(t.orders, (c, o) => c.c_custkey.eq(o.o_custkey).and(o.o_comment.like('%special%requests%').not()), 'left')
      .groupBy('c_custkey')
      .agg((e) => ({ orders: fn.count(e.o_orderkey) }))
      .groupBy('orders')
      .agg(() => ({ customers: fn.count() }))
      .sort((e) => [e.customers.desc(), e.orders.desc()]),

  '14 promotion share': (t: Tpch) =>
    partLines(t)
      .filter((l) => during(l.l_shipdate, '1995-09-01', '1995-10-01'))
      .agg((e) => ({
        percent: fn
          .sum(fn.when(e.p_type.startsWith('PROMO'), revenue(e)).otherwise(0))
          .times(100)
          .div(fn.sum(revenue(e))),
      })),

  '15 top supplier': (t: Tpch) =>
    t.lineitem
      .filter((l) => during(l.l_shipdate, '1996-01-01', '1996-04-01'))
      .groupBy('l_suppkey')
      .agg((l) => ({ revenue: fn.sum(revenue(l)) }))
      .withColumns((e) => ({ place: fn.rank().over({ orderBy: [e.revenue.desc()] }) }))
      .join(t.supplier, (e, s) => e.l_suppkey.eq(s.s_suppkey).and(e.place.eq(1)))
      .select('s_suppkey', 's_name', 's_address', 's_phone', 'revenue')
      .sort('s_suppkey'),

  '16 suppliers for each kind of part': (t: Tpch) =>
    t.part
      .filter((p) =>
        p.p_brand
          .ne('Brand#45')
          .and(p.p_type.startsWith('MEDIUM POLISHED').not())
          .and(p.p_size.isIn([49, 14, 23, 45, 19, 3, 36, 9])),
      )
      .join(t.partsupp, (p, ps) => p.p_partkey.eq(ps.ps_partkey))
      .join(t.supplier, (ps, s) => ps.ps_suppkey.eq(s.s_suppkey).and(s.s_comment.like('%Customer%Complaints%')), 'anti')
      .groupBy('p_brand', 'p_type', 'p_size')
      .agg((e) => ({ suppliers: fn.count_distinct(e.ps_suppkey) }))
      .sort((e) => [e.suppliers.desc(), e.p_brand, e.p_type, e.p_size]),

  '17 revenue from small orders': (t: Tpch) =>
    partLines(t)
      .filter((p) => p.p_brand.eq('Brand#23').and(p.p_container.eq('MED BOX')))
      .withColumns((e) => ({ usual: fn.avg(e.l_quantity).over({ partitionBy: [e.p_partkey] }) }))
      .filter((e) => e.l_quantity.lt(e.usual.times(0.2)))
      .agg((e) => ({ yearly: fn.sum(e.l_extendedprice).div(7) })),

  '18 large orders': (t: Tpch) =>
    sales(t)
      .groupBy('c_name', 'c_custkey', 'o_orderkey', 'o_orderdate', 'o_totalprice')
      .agg((e) => ({ quantity: fn.sum(e.l_quantity) }))
      .filter((e) => e.quantity.gt(250))
      .sort((e) => [e.o_totalprice.desc(), e.o_orderdate])
      .limit(100),

  '19 discounted revenue': (t: Tpch) =>
    partLines(t)
      .filter((l) => l.l_shipmode.isIn(['AIR', 'AIR REG']).and(l.l_shipinstruct.eq('DELIVER IN PERSON')))
      .filter((e) => {
        const kind = (brand: string, box: string, least: number, size: number) =>
          e.p_brand
            .eq(brand)
            .and(e.p_container.startsWith(box))
            .and(e.l_quantity.between(least, least + 10))
            .and(e.p_size.between(1, size));
        return kind('Brand#12', 'SM', 1, 5)
          .or(kind('Brand#23', 'MED', 10, 10))
          .or(kind('Brand#34', 'LG', 20, 15));
      })
      .agg((e) => ({ revenue: fn.sum(revenue(e)) })),

  '20 suppliers with excess stock': (t: Tpch) => {
    const shipped = partLines(t)
      .filter((e) => e.p_name.startsWith('forest').and(during(e.l_shipdate, '1994-01-01', '1995-01-01')))
      .groupBy('l_partkey', 'l_suppkey')
      .agg((l) => ({ quantity: fn.sum(l.l_quantity) }));
    const excess = t.partsupp.join(shipped, (ps, l) =>
      ps.ps_partkey
        .eq(l.l_partkey)
        .and(ps.ps_suppkey.eq(l.l_suppkey))
        .and(ps.ps_availqty.gt(l.quantity.times(0.5))),
    );
    return suppliersIn(t, 'CANADA')
      .join(excess, (s, ps) => s.s_suppkey.eq(ps.ps_suppkey), 'semi')
      .select('s_name', 's_address')
      .sort('s_name');
  },

  '21 suppliers who alone kept orders waiting': (t: Tpch) => {
    const late = t.lineitem.filter((l) => l.l_receiptdate.gt(l.l_commitdate));
    return late
      .join(t.lineitem, (l, other) => l.l_orderkey.eq(other.l_orderkey).and(l.l_suppkey.ne(other.l_suppkey)), 'semi')
      .join(late, (l, other) => l.l_orderkey.eq(other.l_orderkey).and(l.l_suppkey.ne(other.l_suppkey)), 'anti')
      .join(t.orders, (l, o) => l.l_orderkey.eq(o.o_orderkey).and(o.o_orderstatus.eq('F')), 'semi')
      .join(suppliersIn(t, 'SAUDI ARABIA'), (l, s) => l.l_suppkey.eq(s.s_suppkey))
      .groupBy('s_name')
      .agg(() => ({ waits: fn.count() }))
      .sort((e) => [e.waits.desc(), e.s_name])
      .limit(100);
  },

  '22 rich customers with no orders': (t: Tpch) => {
    const nearby = t.customer
      .withColumns((c) => ({ code: fn.left(c.c_phone, 2) }))
      .filter((c) => c.code.isIn(['13', '31', '23', '29', '30', '18', '17']));
    return nearby
      .crossJoin(nearby.filter((c) => c.c_acctbal.gt(0)).agg((c) => ({ usual: fn.avg(c.c_acctbal) })))
      .filter((c) => c.c_acctbal.gt(c.usual))
      .join(t.orders, (c, o) => c.c_custkey.eq(o.o_custkey), 'anti')
      .groupBy('code')
      .agg((c) => ({ customers: fn.count(), balance: fn.sum(c.c_acctbal) }))
      .sort('code');
  },
};
