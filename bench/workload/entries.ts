export const VALUE_BYTES = 300;

const OFFSETS = 1024;
const TEXT = Buffer.alloc(OFFSETS + VALUE_BYTES, 'abcdefghijklmnopqrstuvwxyz0123456789 ');

/** Built for each call, as a server builds it from a request. */
export function keyOf(id: number): string {
  return `key:${id}`;
}

/**
 * A new string that owns its bytes, as one read from a socket does. Joining or slicing strings
 * would give a few pointers into shared text, which a cache on the heap stores almost for free.
 */
export function newValue(id: number): string {
  return newText(id, VALUE_BYTES);
}

/** Like `newValue`, but may be shorter. */
export function newText(id: number, bytes: number): string {
  const offset = id % OFFSETS;
  return TEXT.toString('latin1', offset, offset + bytes);
}

/** An order, as an API would return it. */
export function newObject(id: number, hasDate: boolean = false): object {
  const placed = new Date(1.7e12 + id * 1000);
  return {
    id,
    status: 'shipped',
    placedAt: hasDate ? placed : placed.toISOString(),
    isGift: id % 2 === 0,
    coupon: null,
    customer: { id: id * 7, name: `Customer ${id}`, email: `customer${id}@example.com` },
    address: { street: `${id} Long Street`, city: 'Town', postalCode: '12345', country: 'NL' },
    items: [1, 2].map((line) => ({
      sku: `SKU-${id}-${line}`,
      title: 'A product with a name of the usual length',
      quantity: line,
      price: 19.99,
    })),
    tags: ['priority', 'returning'],
  };
}
