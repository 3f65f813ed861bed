// What a line of a web server's log means to a cache of responses.
import { describe } from '../../base/errors';
import type { TraceBatch } from '../batch';
import { normalName } from '../column-names';
import { Columns, type Sheet } from '../columns';
import type { ReadingNotes } from '../reading-notes';

// The first name that a log has counts.
const URLS = [
  'requesturi',
  'requesturl',
  'request',
  'requestline',
  'url',
  'uri',
  'requestpath',
  'path',
  'requrl',
];
const METHODS = ['requestmethod', 'method', 'httpmethod', 'verb', 'reqmethod'];
const STATUSES = ['status', 'statuscode', 'responsestatus', 'responsecode', 'resstatuscode'];
const QUERIES = ['args', 'querystring', 'query'];
const SITES = ['vhost', 'virtualhost', 'httphost', 'requesthost', 'servername', 'reqheadershost'];

// A field called `host` may be the client, unless one of these is.
const CLIENTS = ['remoteaddr', 'remoteip', 'clientip', 'client'];

const REQUEST_LINE = /^([A-Z-]{3,20}) (\S.*?)(?: HTTP\/[\d.]+)?$/;

function placeOf(names: readonly string[], wanted: readonly string[]): number {
  const normal = names.map(normalName);
  return wanted.map((name) => normal.indexOf(name)).find((at) => at >= 0) ?? -1;
}

export function findUrlColumn(names: readonly string[]): string | undefined {
  return names[placeOf(names, URLS)];
}

/** For a file that is read as plain rows, though it has the fields of a web log. */
export function noteUnusedWebFields(names: readonly string[], { choices, notes }: Sheet): void {
  const key = choices.keyColumn;
  if (key === undefined || placeOf([key], URLS) < 0) return;
  const [method, query] = [METHODS, QUERIES].map((wanted) => names[placeOf(names, wanted)]);
  if (method !== undefined) notes.assume(`Every line counts, whatever its ${describe(method)}.`);
  if (query !== undefined) notes.assume(`URLs that differ only in ${describe(query)} are one key.`);
}

export class WebColumns {
  readonly #columns: Columns;
  readonly #notes: ReadingNotes;
  readonly #noUrl: RegExp;
  readonly #at: Record<'url' | 'method' | 'status' | 'query' | 'site', number>;

  constructor(names: readonly string[], sheet: Sheet, url: string) {
    const { choices, notes } = sheet;
    this.#columns = new Columns(names, sheet, { ...choices, keyColumn: choices.keyColumn ?? url });
    this.#notes = notes;
    const holdsRequestLines = /^request(?:line)?$/.test(normalName(url));
    this.#noUrl = holdsRequestLines ? /^(?!\/|https?:)/ : /^-?$/;
    this.#at = {
      url: names.indexOf(url),
      method: placeOf(names, METHODS),
      status: placeOf(names, STATUSES),
      query: placeOf(names, QUERIES),
      site: placeOf(names, placeOf(names, CLIENTS) < 0 ? SITES : [...SITES, 'host']),
    };
    if (holdsRequestLines && this.#at.method < 0) notes.use('method', url);
    if (this.#at.site < 0 && placeOf(names, ['host']) >= 0)
      notes.assume('All URLs are of one site. If "host" is the site, rename it "vhost".');
    for (const meaning of ['method', 'status', 'query', 'site'] as const)
      if (this.#at[meaning] >= 0) notes.use(meaning, names[this.#at[meaning]]);
    notes.assume('GET and HEAD are reads of their URL, query included, whatever their status.');
  }

  add(fields: string[], batch: TraceBatch): void {
    const at = this.#at;
    const line = REQUEST_LINE.exec(fields[at.url]);
    const method = line?.[1] ?? fields[at.method]?.toUpperCase() ?? 'GET';
    let url = line?.[2] ?? fields[at.url];
    // A server logs whatever a client sent, and that need not be HTTP.
    if (line === null && (method === '' || this.#noUrl.test(url)))
      return this.#notes.skip('not an HTTP request');
    if (method !== 'GET' && method !== 'HEAD') return this.#notes.skip(method);

    const query = fields[at.query] ?? '';
    if (query !== '' && query !== '-' && !url.includes('?')) url += `?${query.replace(/^\?/, '')}`;
    fields[at.url] = (fields[at.site] ?? '') + url;
    // These responses have no body, or only part of it, so they do not tell its size.
    const size = this.#columns.placeOf('size');
    const isPartial = method === 'HEAD' || ['206', '304'].includes(fields[at.status]);
    if (size >= 0 && (isPartial || fields[size] === '-')) fields[size] = '';
    this.#columns.add(fields, batch);
  }
}
