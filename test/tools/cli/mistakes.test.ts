import { expect, test } from 'vitest';
import { isWindows, skips } from '../../support/systems';
import { save } from '../../traces/support';
import { tiercache } from './command';

const good = save('1\n2\n', 'good');

test.each([
  [[], 2, /missing required argument/],
  [[good, '--entries', '0'], 2, /--entries.*whole number from 1/],
  [[good, '--entries', '1.5'], 2, /--entries.*whole number/],
  [[good, '--samples', '65'], 2, /--samples.*1 to 64/],
  [[good, '--policy', 'best'], 2, /choices are .*lru/],
  [[good, '--fast', '1MiB'], 2, /--fast .*minimum of 4 MiB/],
  [[good, '--slow', 'lots'], 2, /--slow is "lots"/],
  [[good, '--value-size', '1GiB'], 2, /--value-size.*at most/],
  [[good, '--format', 'arc'], 1, /good, line 1:/],
  [[`${good}.gz`], 1, /no such file/],
])('mistake %# gets a message and no stack trace', (args, status, message) => {
  const result = tiercache('replay', ...args);
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toMatch(/^\s+at /m);
});

const lacksOddNames = skips(isWindows, 'an escape in the name of a file', 'Windows forbids it');

test.skipIf(lacksOddNames)("a file's name and content cannot steer the terminal", () => {
  const { stderr } = tiercache('replay', save('1\n2\n\u009b2J\n', '\u001b[31m'));
  expect(stderr).toContain('\\u001b[31m, line 3: The key is "\\u009b2J"');
  expect(tiercache('replay', save('1\n', '\u001b[31m')).stdout).toContain('\\u001b[31m (keys)');
});

test.each(['doctor', 'replay', 'mrc', 'plan', 'top', 'record', 'bench'])(
  '%s --help gives examples and has --json',
  (command) => {
    const stdout = expect.stringMatching(/--json.*Examples:/s);
    expect(tiercache(command, '--help')).toMatchObject({ status: 0, stdout });
  },
);

test.each([
  [['plan', good], 2, /Give --budget/],
  [['plan', good, '--hit-rate', '90%'], 2, /No size reaches/],
  [['plan', good, '--budget', '8MiB', '--miss-cost', 'nobody=3'], 2, /tenants are "default"/],
  [['mrc', good, '--html', good], 2, /would replace/],
  [['mrc', good, '--html', `${good}/a.html`], 1, /Cannot write/],
  [['mrc', good, '--encoding', 'klingon'], 2, /encoding/],
  [['replay', good, '--plan', good], 2, /not the output of plan/],
  [['bench', 'fastest'], 2, /must be one of all, speed/],
  [['top', `absent-${process.pid}`], 1, /No cache named/],
])('mistake %# of another command gets one too', (args, status, message) => {
  expect(tiercache(...args)).toMatchObject({
    status,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test('a misspelt command gets the nearest one', () => {
  const stderr = expect.stringContaining('Did you mean doctor?');
  expect(tiercache('docter')).toMatchObject({ status: 2, stderr });
});
