import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import globals from 'globals';
import typescript from 'typescript-eslint';

// The parts of lib/, lowest first. Each may import only from those before it, types included.
const LAYERS = [
  'base',
  'model',
  'traces',
  'model.ts',
  'types',
  'addon',
  'host',
  'options',
  'values',
  'budgets',
  'fetch',
  'snapshots',
  'cache',
  'redis',
  'server',
  'metrics',
  'index.ts',
  'keyv.ts',
  'next',
  'prometheus.ts',
  'undici.ts',
  'unstorage.ts',
  'tools/planning',
  'tools/cli',
];

const LIB = join(import.meta.dirname, 'lib');

// A part that is not listed would escape the rule.
const unlisted = readdirSync(LIB, { recursive: true }).find(
  (path) => path.endsWith('.ts') && !LAYERS.some((layer) => `${path}/`.startsWith(`${layer}/`)),
);
if (unlisted) throw new Error(`lib/${unlisted} is in no layer. Add its part to LAYERS.`);

const upwardImports = LAYERS.slice(0, -1).map((layer, at) => ({
  target: layer,
  from: LAYERS.slice(at + 1),
  message: `lib/${layer} may import only from the layers before it in eslint.config.mjs.`,
}));

export default defineConfig(
  globalIgnores(['build/', 'build-cmake/', 'dist/', '**/.next/']),
  js.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { eqeqeq: 'error', 'max-lines': ['error', 400] },
  },
  { files: ['**/*.jsx'], languageOptions: { parserOptions: { ecmaFeatures: { jsx: true } } } },
  {
    files: ['**/*.ts', '**/*.mts'],
    extends: [typescript.configs.recommended],
    rules: { '@typescript-eslint/no-inferrable-types': 'off' },
  },
  {
    files: ['lib/**/*.ts', 'bench/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['lib/**/*.ts'],
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/resolver-next': [
        createNodeResolver({
          extensions: ['.ts', '.js'],
          extensionAlias: { '.js': ['.ts', '.js'] },
        }),
      ],
    },
    rules: {
      'import-x/no-cycle': ['error', { includeTypes: true, ignoreExternal: true }],
      'import-x/no-restricted-paths': ['error', { basePath: LIB, zones: upwardImports }],
    },
  },
  {
    // Tests pass what the types forbid, and load the package both ways.
    files: ['test/**/*.ts'],
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-require-imports': 'off',
    },
  },
);
