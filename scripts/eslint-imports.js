// An ESLint rule that keeps imports going one way. Imports of types count, which published rules leave out of cycles.
const { existsSync, readFileSync } = require('node:fs');
const { dirname, join, relative } = require('node:path');
const { preProcessFile } = require('typescript');

const ROOT = join(__dirname, '..');

/** The source file that a relative import stands for, from the root. */
function resolve(from, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  const stem = join(dirname(from), specifier.replace(/\.js$/, ''));
  return [`${stem}.ts`, join(stem, 'index.ts')].find((file) => existsSync(join(ROOT, file)));
}

const known = new Map();

function importsOf(file) {
  const text = readFileSync(join(ROOT, file), 'utf8');
  if (known.get(file)?.text !== text) {
    const imports = preProcessFile(text).importedFiles.flatMap(({ fileName }) => resolve(file, fileName) ?? []);
    known.set(file, { text, imports });
  }
  return known.get(file).imports;
}

/** The imports that lead from one file to another, if any do. */
function chain(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from)) return undefined;
  seen.add(from);
  for (const next of importsOf(from)) {
    const rest = chain(next, to, seen);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

const isIn = (file, place) => file === `${place}.ts` || file.startsWith(`${place}/`);

/**
 * @param layers Lists of folders and files. In each list, one may import only those before it.
 * @param only For some folders, all that they may import. With `type ` before it, a place is open only for its types.
 */
module.exports = ({ layers, only }) => ({
  meta: { type: 'problem', schema: [] },
  create(context) {
    const file = relative(ROOT, context.filename);
    const seen = new Set();

    function problemWith(target, isType) {
      for (const order of layers) {
        const [own, other] = [file, target].map((each) => order.findIndex((place) => isIn(each, place)));
        if (own >= 0 && other > own) return `${order[own]} may not import ${order[other]}, which is a higher layer.`;
      }
      const [folder, allowed] = Object.entries(only).find(([place]) => isIn(file, place)) ?? [];
      const isOpen = (place) => isIn(target, isType ? place.replace('type ', '') : place);
      if (folder && ![folder, ...allowed].some(isOpen)) {
        return `${folder} may import only ${allowed.join(', ') || 'the public exports'}.`;
      }
      const cycle = chain(target, file, seen);
      return cycle && `These files import each other in a cycle: ${[file, ...cycle].join(' → ')}.`;
    }

    return {
      'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration[source]'(node) {
        const target = resolve(file, node.source.value ?? '');
        const message = target && problemWith(target, (node.importKind ?? node.exportKind) === 'type');
        if (message) context.report({ node, message });
      },
    };
  },
});
