// Each line that ends in a comment is a mistake, and the comment is part of the advice. The rest are sound.
// Without semicolons, a line that began with a bracket would continue the one before.
const both = (a, b) => a && b // a.and(b)
const either = (a, b) => a || b // a.or(b)
const chosen = (a, b, c) => (a ? b : c) // fn.when
const fallback = ({ a, b }) => b ?? a // fn.coalesce

exports.mistakes = [
  (o) => both(o.on, o.on),
  (o) => either(o.on, o.on),
  (o) => chosen(o.on, o.a, o.b),
  (o) => fallback(o),
  (o) => o.a.gt(1) && o.b.gt(1), // a.and(b)
  (o) => !o.on, // a.not()
]

const narrowed = (a, extra) => (extra ? a.and(extra) : a)
const orUsual = (given, usual) => given ?? usual

function listed(extra) {
  const all = []
  extra && all.push(extra)
  if (!extra) return all
  return [extra]
}

exports.sound = [(o) => narrowed(o.on, o.on), (o) => orUsual(o.on, o.on), (o) => listed(o.on)]
