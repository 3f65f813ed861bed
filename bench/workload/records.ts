// Several kinds of object, as a server's database gives them: with optional fields, nesting, and
// text beyond Latin-1. Each is a function of its id alone.
import { type Random, seededRandom } from './random';

/** The fields that every kind has. */
export interface Entity {
  id: number;
  title: string;
  owner: { id: number; name: string };
  tags: string[];
  [field: string]: unknown;
}

const NAMES = ['Ada Smith', 'José Muñoz', 'Tom Baker', 'Łukasz Wójcik', 'Mary Jones', '佐藤 花子'];
const CITIES = ['Amsterdam', 'São Paulo', 'Chicago', 'Leeds', 'Zürich', 'Αθήνα'];
const TAGS = ['new', 'priority', 'returning', 'sale', 'verified', 'trial'];
const SENTENCES = [
  'A sturdy desk lamp with a warm light and a long arm.',
  'Arrived a day early, and well packed.',
  'Works as described, though the manual is short.',
  'Très bon rapport qualité-prix.',
  'とても使いやすく、気に入っています 👍',
];

const below = (random: Random, count: number): number => Math.floor(random() * count);
const pick = (random: Random, choices: string[]): string => choices[below(random, choices.length)];
const price = (random: Random): number => below(random, 20_000) / 100;
const timeOf = (id: number): Date => new Date(1.7e12 + id * 1000);

// A field that is undefined is left out.
const KINDS: Record<string, (id: number, random: Random) => object> = {
  profile: (id, random) => ({
    email: `person${id}@example.com`,
    isActive: random() < 0.9,
    phone: random() < 0.5 ? `+31 6 ${10_000_000 + id}` : undefined,
    bio: random() < 0.3 ? pick(random, SENTENCES) : null,
    address: { street: `${id % 500} Long Street`, city: pick(random, CITIES), postalCode: '12345' },
    visits: below(random, 1000),
    joinedAt: timeOf(id),
  }),
  order: (id, random) => ({
    status: pick(random, ['placed', 'paid', 'shipped']),
    placedAt: timeOf(id),
    coupon: random() < 0.2 ? { code: `SAVE-${id}`, percent: 10 } : undefined,
    items: Array.from({ length: 1 + below(random, 3) }, (_, line) => ({
      sku: `SKU-${id}-${line}`,
      quantity: 1 + below(random, 4),
      price: price(random),
    })),
    total: price(random),
    isGift: random() < 0.1,
  }),
  product: (_, random) => ({
    description: pick(random, SENTENCES),
    price: price(random),
    salePrice: random() < 0.25 ? price(random) : undefined,
    stock: below(random, 500),
    size: { width: below(random, 90), height: below(random, 90), unit: 'cm' },
    ratings: Array.from({ length: 5 }, () => below(random, 200)),
  }),
  session: (id, random) => ({
    token: Array.from({ length: 4 }, () => below(random, 2 ** 32).toString(16)).join(''),
    expiresAt: timeOf(id).getTime(),
    cartId: random() < 0.4 ? id * 3 : undefined,
    settings: { locale: pick(random, ['en-GB', 'pt-BR', 'ja-JP']), isDark: random() < 0.5 },
  }),
};
const KIND_NAMES = Object.keys(KINDS);

/** Parsed from text, so that it owns its strings as one read from a socket does. */
export function newEntity(id: number): Entity {
  const random = seededRandom(id);
  const kind = KIND_NAMES[id % KIND_NAMES.length];
  const entity = JSON.parse(
    JSON.stringify({
      id,
      title: `The ${kind} numbered ${id}`,
      owner: { id: id * 7, name: pick(random, NAMES) },
      tags: Array.from({ length: below(random, 4) }, () => pick(random, TAGS)),
      ...KINDS[kind](id, random),
    }),
  ) as Entity;
  if (kind === 'profile') entity.joinedAt = timeOf(id);
  return entity;
}

/** Reads a few fields, as a caller does. Throws if it is not the entity that was asked for. */
export function use(entity: Entity | undefined, id: number): number {
  if (entity?.id !== id) throw new Error(`Entity ${id} was not found.`);
  return entity.title.length + entity.owner.id + entity.owner.name.length + entity.tags.length;
}

export const PAGE_BYTES = 30_000;

/** One page in four has text beyond Latin-1. */
export function newPage(id: number): string {
  const page = Buffer.alloc(PAGE_BYTES, `<p>${SENTENCES[0]}</p>\n`);
  page.write(`<h1>Page ${id}${id % 4 === 0 ? ' — 東京' : ''}</h1>`);
  return page.toString();
}
