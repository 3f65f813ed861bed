// The common and combined logs of nginx and Apache. Apache's vhost_combined has the site in front.
//
//   client - user [time] "GET /path HTTP/1.1" status bytes "referer" "user agent"
import { describe } from '../../base/errors';
import { checkNamedColumns } from '../column-names';
import { Sheet } from '../columns';
import { TraceFault } from '../fault';
import type { TextFormat } from './format';
import { WebColumns } from './web-columns';

const NAMES = ['client', 'user', 'time', 'request', 'status', 'bytes'];
const ENTRY = / \[(\d[^[\]]{9,40})] "((?:[^"\\]|\\.)*)" (\d{3}|-) (\d+|-)(?!\S)/;
const SITE = /^(?:[\w.-]+:\d+|[\w.-]*[a-z][\w.-]*)$/i;
const ADDRESS = /^(?:[\d.]{7,}|[\da-f]*:[\da-f:.]+)$/i;

export const accessLog: TextFormat = {
  // A log that was cut from a longer one may begin in the middle of a line, which is then refused.
  recognises: (lines) => lines.slice(0, 2).some((line) => ENTRY.test(line)),
  createParser(choices, notes) {
    const sheet = new Sheet(choices, notes);
    let [plain, withSite]: (WebColumns | undefined)[] = [];
    const open = (names: string[]): WebColumns => {
      checkNamedColumns(names, choices);
      return new WebColumns(names, sheet, 'request');
    };
    return {
      parse(line, batch) {
        const entry = ENTRY.exec(line);
        if (entry === null)
          throw new TraceFault(
            `${describe(line)} is not: client - user [time] "request" status bytes. Repair or remove the line.`,
          );
        const start = line.slice(0, entry.index).trim().split(' ');
        const hasSite = start.length > 3 && SITE.test(start[0]) && ADDRESS.test(start[1]);
        const fields = [start[hasSite ? 1 : 0], start[start.length - 1], ...entry.slice(1)];
        if (hasSite) (withSite ??= open([...NAMES, 'vhost'])).add([...fields, start[0]], batch);
        else (plain ??= open(NAMES)).add(fields, batch);
      },
      finish: () => sheet.finish(),
    };
  },
};
