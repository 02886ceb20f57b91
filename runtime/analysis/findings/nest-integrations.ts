// Nest's database and queue packages generate their providers, so adding one to `providers` is never the fix.
import type { RowView } from '../view.js';

interface Integration {
  /** A module whose presence indicates that the app uses the package. */
  module: string;
  /** The library classes that Nest tries to inject if a parameter lacks `decorator`. */
  classes: string[];
  decorator: string;
  /** Matches the string token that the decorator generates, and captures its argument. */
  token: RegExp;
  /** Returns the import that provides the token for `name`. */
  formatRegistration(name: string): string;
}

/** The token may be prefixed with a connection name. */
const REPOSITORY = /([A-Z]\w*)Repository$/;

const INTEGRATIONS: Integration[] = [
  {
    module: 'TypeOrmCoreModule',
    classes: ['Repository', 'TreeRepository', 'MongoRepository'],
    decorator: '@InjectRepository',
    token: REPOSITORY,
    formatRegistration: (name) => `TypeOrmModule.forFeature([${name}])`,
  },
  {
    module: 'MikroOrmCoreModule',
    classes: ['EntityRepository', 'SqlEntityRepository', 'MongoEntityRepository'],
    decorator: '@InjectRepository',
    token: REPOSITORY,
    formatRegistration: (name) => `MikroOrmModule.forFeature([${name}])`,
  },
  {
    module: 'SequelizeCoreModule',
    classes: [],
    decorator: '@InjectModel',
    token: REPOSITORY,
    formatRegistration: (name) => `SequelizeModule.forFeature([${name}])`,
  },
  {
    module: 'MongooseCoreModule',
    classes: ['Model'],
    decorator: '@InjectModel',
    token: /(\w+)Model$/,
    formatRegistration: (name) => `MongooseModule.forFeature([{ name: '${name}', schema }])`,
  },
  {
    module: 'BullModule',
    classes: ['Queue'],
    decorator: '@InjectQueue',
    token: /^BullQueue_(.+)$/,
    formatRegistration: (name) => `BullModule.registerQueue({ name: '${name}' })`,
  },
];

/**
 * Returns the fix for a missing token that matches an integration. It is conditional, as the token may be the app's
 * own.
 */
export function getIntegrationFix(
  view: RowView,
  { name, kind }: { name: string; kind: string },
  consumerModule: string,
) {
  const modules = new Set(view.all('contexts').map((context) => context.name));
  for (const { module, classes, decorator, token, formatRegistration } of INTEGRATIONS) {
    if (!modules.has(module)) continue;
    if (kind === 'class' && classes.includes(name))
      return `If that is the library's class, put \`${decorator}(…)\` on the parameter, to say which one it needs.`;
    const argument = kind === 'string' && token.exec(name)?.[1];
    if (argument)
      return `If that token comes from \`${decorator}\`, add \`${formatRegistration(argument)}\` to the \`imports\` of \`${consumerModule}\`.`;
  }
}
