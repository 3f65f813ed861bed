#!/usr/bin/env node
// The `tiercache` command.
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { printable } from '../../base/text';
import { registerBench } from './bench';
import { registerDoctor } from './doctor';
import { registerMrc } from './mrc/command';
import { registerPlan } from './plan';
import { registerRecord } from './record';
import { registerReplay } from './replay';
import { registerServe } from './serve';
import { EXIT_USAGE, runProgram } from './terminal';
import { registerTop } from './top';

// An error quotes a mistyped flag, whose value may be a URL with a password.
function withoutCredentials(text: string): string {
  return text.replace(/:\/\/.*@/s, '://***@');
}

async function main(): Promise<void> {
  const manifest = readFileSync(require.resolve('../../../package.json'), 'utf8');
  const { description, version } = JSON.parse(manifest) as Record<string, string>;
  const program = new Command('tiercache')
    .description(description)
    .version(version)
    .showHelpAfterError('Add --help for the usage.')
    .configureOutput({
      outputError: (text, write) =>
        write(withoutCredentials(text).split('\n').map(printable).join('\n')),
    })
    .exitOverride();
  for (const register of [
    registerDoctor,
    registerReplay,
    registerMrc,
    registerPlan,
    registerTop,
    registerRecord,
    registerServe,
    registerBench,
  ])
    register(program);
  program.addHelpText(
    'after',
    '\nExamples:\n  tiercache doctor\n  tiercache mrc trace.csv\n  tiercache plan --help',
  );

  try {
    await program.parseAsync();
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
  }
}

runProgram(main);
