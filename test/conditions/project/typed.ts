// Each line that ends in a comment is a mistake, and the comment is part of the advice. The rest are sound.
import { type Column, type Columns, type DataFrame, type Dataset, fn, type Int } from 'headrace';

interface Pair {
  a: Int;
  b: Int | null;
  on: boolean;
}
type Row = Columns<Pair>;
type Condition = Column<boolean | null>;
type Perhaps = Condition | undefined;

const isBig = (o: Row): Condition => o.a.gt(1);
const perhaps = (o: Row): Perhaps => o.b.gt(1);
const both = (a: Condition, b: Condition) => a && b; // a.and(b)
const doubled = (n: Column<Int | null>) => (n ? n.times(2) : 0); // fn.when
const isKnown = (n: Column<Int | null>) => n !== null; // a.isNotNull()
const generic = <C extends Condition>(a: C, b: C) => a || b; // a.or(b)

export const mistakes: ((o: Row, rows: Dataset<Pair>) => unknown)[] = [
  (o) => both(o.on, o.on),
  (o) => doubled(o.b),
  (o) => isKnown(o.b),
  (o) => generic(o.on, o.on),
  (o) => o.a.gt(1) && o.b.gt(1), // a.and(b)
  (o) => o.a.gt(1) || o.b.gt(1), // a.or(b)
  (o) => o.b ?? o.a, // fn.coalesce
  (o) => fn.abs(o.b) ?? 0, // fn.coalesce
  (o) => o.on.and(!o.on), // a.not()
  (o) => (o.on ? o.a : o.b), // fn.when
  (o) => o.on.and(Boolean(o.b)), // a.isNotNull()
  (o) => o.on.and(o.a === o.b), // a.eq(b)
  (o) => o.b == null, // a.isNull()
  (o) => o.a > o.b, // .gt
  (o) => `${o.a}`, // fn.concat
  (o) => isBig(o) || o.on, // a.or(b)
  (o) => perhaps(o) && isBig(o) && o.on, // a.and(b)
  (o) => limits.strict && o.on && o.on, // a.and(b)
  (o) => (perhaps(o) ?? o.on) && o.on, // a.and(b)
  (o) => [o.on, o.on].reduce((all, next) => all && next), // a.and(b)
  (_, rows) => rows.select(({ a, b }) => ({ c: b ?? a })), // fn.coalesce
  (_, rows) => (rows as unknown as DataFrame).select((o) => ({ c: o.b ?? o.a! })), // fn.coalesce
  (o) => {
    const big = o.a.gt(1);
    if (big) return big; // fn.when
    return o.on;
  },
  (o) => {
    while (o.on) break; // fn.when
  },
  (o) => {
    let all: Condition = o.a.gt(1);
    all &&= o.on; // a.and(b)
    return all;
  },
  (o) => {
    const held = { value: o.b };
    held.value ??= o.a; // fn.coalesce
  },
  (o) => {
    const [first, second] = [o.on, o.on] as Condition[];
    return first && second; // a.and(b)
  },
];

const narrowed = (a: Condition, extra?: Condition) => (extra ? a.and(extra) : a);
const orAll = (extra: Perhaps) => extra ?? fn.lit(true);
const byOption = ({ extra }: { extra?: Condition }) => !extra || extra.not();
const isGiven = (value: unknown) => !!value;
const limits = { most: 0, strict: true };

export const sound: ((o: Row) => unknown)[] = [
  (o) => (limits.strict && !limits.most ? o.a.gt(limits.most || 1) : o.on),
  (o) => narrowed(o.on, o.on),
  (o) => orAll(o.on),
  (o) => byOption({ extra: o.on }),
  (o) => isGiven(o.on),
  (o) => perhaps(o) || o.on,
  (o) => limits.strict && o.on,
  (o) => new Map([['on', o.on]]).get('on') ?? o.on,
  (o) => (({ a: o.on }) as Record<string, Condition>)['a'.trim()] ?? o.on,
  (o) => [o.on, undefined].filter((each) => each),
  (o) => [o.on, o.on].filter((each, _, all) => each !== all[0]),
  (o) => (limits.strict && o.on) || o.a.gt(1),
  (o) => {
    let all: Perhaps;
    for (const each of [o.on, o.on]) all = all ? all.and(each) : each;
    all ??= o.on;
    return all;
  },
  (o) => {
    const extra = limits.strict ? o.on : undefined;
    return extra ? 1 : 2;
  },
  (o) => {
    const big = isBig(o);
    if (!big) throw new Error('It is needed.');
  },
];
