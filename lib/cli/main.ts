#!/usr/bin/env node
// The `tiercache` command.
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { registerDoctor } from './doctor';
import { registerReplay } from './replay';
import { EXIT_USAGE, printable, runProgram } from './terminal';

async function main(): Promise<void> {
  const manifest = readFileSync(require.resolve('../../package.json'), 'utf8');
  const { description, version } = JSON.parse(manifest) as Record<string, string>;
  const program = new Command('tiercache')
    .description(description)
    .version(version)
    .showHelpAfterError('Add --help for the usage.')
    .configureOutput({
      outputError: (text, write) => write(text.split('\n').map(printable).join('\n')),
    })
    .exitOverride();
  registerDoctor(program);
  registerReplay(program);

  try {
    await program.parseAsync();
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
  }
}

runProgram(main);
