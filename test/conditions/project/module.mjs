export const either = (o) => o.a.gt(1) || o.b.gt(1); // a.or(b)

export const mistakes = [either];
export const sound = [];
