// What the manual points to must exist, in a clone and in an installed package.
import { execSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/processes';
import { PAGES } from './pages';

const proseOf = (page) => readFileSync(page, 'utf8').replace(/^```.*?^```/gms, '');

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(page) {
  const seen = new Map();
  return [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => {
    const anchor = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-');
    const repeats = seen.get(anchor) ?? 0;
    seen.set(anchor, repeats + 1);
    return repeats === 0 ? anchor : `${anchor}-${repeats}`;
  });
}

/** A page's relative links and images, and the examples that it names. */
function pointersOf(page) {
  const prose = proseOf(page);
  const links = [...prose.matchAll(/\]\((?![a-z]+:)([^)#]*)(?:#([^)]*))?\)/g)].map(
    ([, path, anchor]) => ({ page, file: path ? posix.join(page, '..', path) : page, anchor }),
  );
  const examples = [...prose.matchAll(/`(examples\/[\w.-]+)`/g)].map(([, file]) => ({
    page,
    file,
    anchor: undefined,
  }));
  return [...links, ...examples];
}

const pointers = PAGES.flatMap(pointersOf);

test('every link leads to a file, and to a heading if it names one', () => {
  const broken = pointers.filter(
    ({ file, anchor }) =>
      !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor)),
  );
  expect(broken).toEqual([]);
});

test('the README links to every page', () => {
  const linked = pointersOf('README.md').map(({ file }) => file);
  expect(PAGES.slice(1).filter((page) => !linked.includes(page))).toEqual([]);
});

test('npm packs every file that the manual points to', () => {
  // The scripts of a real pack cross-compile for minutes, so npm sees a copy without them.
  const cwd = temporaryFolder();
  const { name, version, files } = JSON.parse(readFileSync('package.json', 'utf8'));
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ name, version, files }));
  const targets = [...new Set(pointers.map(({ file }) => file))];
  for (const file of targets) cpSync(file, join(cwd, file));
  const listing = execSync('npm pack --dry-run --json --offline --no-update-notifier', { cwd });
  const packed = JSON.parse(String(listing))[0].files.map(({ path }) => path);
  expect(targets.filter((file) => !packed.includes(file))).toEqual([]);
});
