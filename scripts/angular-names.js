// Lists the services and tokens of the installed Angulars, for the adapter. Run it after adding a version.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './lib/project.js';

const PATTERNS = [
  /ɵɵngDeclare(?:Injectable|Service|NgModule)\(\{[^}]*?type: (?!this\b)(\w+)/g,
  /\btoken: (?=[A-Z][a-z])(?!this\b)(\w+)/g,
  /ɵɵdefineNgModule\(\{\s*type: (?!this\b)(\w+)/g,
  /\b(?:provide|useClass): (?!String\b)([A-Z][a-z]\w+)/g,
  /new InjectionToken\([^'";]*?(?:'undefined'[^'";]*?)?'(?!undefined')([^']+)'/g,
  /function (\w+InterceptorFn\w*)\(/g,
];

const DIRECTIVES = /ɵɵngDeclare(?:Component|Directive)\(\{[^}]*?type: (?!this\b)(\w+)/g;

function findNames(apps, packages, patterns) {
  const names = new Set();
  for (const app of apps)
    for (const name of packages) {
      const directory = join(root, app, 'node_modules/@angular', name, 'fesm2022');
      for (const file of readdirSync(directory).filter((fileName) =>
        /^(?!.*(testing|upgrade)).*\.mjs$/.test(fileName),
      )) {
        // The examples in Angular's comments name services that an app may also declare.
        const code = readFileSync(join(directory, file), 'utf8').replace(/^\s*(\*|\/\/).*$/gm, '');
        for (const pattern of patterns) for (const [, match] of code.matchAll(pattern)) names.add(match);
      }
    }
  return [...names].sort();
}

function writeNameList(file, constant, names) {
  const lines = names.join('|').replace(/(.{1,117})(\||$)/g, '$1\n');
  writeFileSync(
    join(root, 'runtime/adapters/angular', file),
    `// Written by scripts/angular-names.js.\nexport const ${constant} = \`\n${lines}\`;\n`,
  );
}

const material = 'e2e/compatibility/apps/angular-material';
const apps = ['.', 'e2e/compatibility/apps/angular-17', 'e2e/compatibility/apps/angular-20', material];
const angularNames = findNames(apps, ['core', 'common', 'platform-browser', 'router'], PATTERNS);
const materialNames = findNames([material], ['material', 'cdk'], [...PATTERNS, DIRECTIVES]);
writeNameList('library-names.ts', 'LIBRARY_NAMES', angularNames);
writeNameList(
  'material-names.ts',
  'MATERIAL_NAMES',
  materialNames.filter((name) => !angularNames.includes(name)),
);
