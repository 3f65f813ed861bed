// A database call that is made once for all workers, until a write deletes its tag.
// In a clone: npm run build && node examples/memoised-query.mjs
//
//   curl localhost:3000/products/kitchen            one query, whichever worker answers
//   curl -X PUT localhost:3000/prices/1/25          the kitchen is read again, the garden is not
//
// The primary stands in for a database server: it runs SQLite, and prints each statement.
import cluster from 'node:cluster';
import { TierCache } from 'tiercache';

const cache = new TierCache({ name: `queries-${cluster.isPrimary ? process.pid : process.ppid}` });
const results = cache.tenant('results', { ttl: 600_000 });

/** @type {(category: string) => Promise<object[]>} */
function productsIn(category) {
  const sql = 'SELECT id, name, price FROM products WHERE category = ? ORDER BY id';
  // Unlike a query followed by set, fetch stores nothing if the tag is deleted while the query runs.
  return results.fetch(`products:${category}`, () => query(sql, [category]), {
    tags: [`category:${category}`],
  });
}

/** @type {(id: number, price: number) => Promise<void>} */
async function setPrice(id, price) {
  const sql = 'UPDATE products SET price = ? WHERE id = ? RETURNING category';
  const changed = await query(sql, [price, id]);
  // Only after the write, or a reader could store the old rows again.
  results.deleteTags(changed.map(({ category }) => `category:${category}`));
}

// The primary answers in order.
const waiting = [];

/** @type {(sql: string, values: unknown[]) => Promise<object[]>} */
function query(sql, values) {
  process.send({ sql, values });
  return new Promise((resolve, reject) => waiting.push({ resolve, reject }));
}

if (cluster.isPrimary) {
  const { default: loadSqlite } = await import('sql.js');
  const database = new (await loadSqlite()).Database().run(`
    CREATE TABLE products (id INTEGER PRIMARY KEY, category TEXT, name TEXT, price REAL NOT NULL);
    INSERT INTO products VALUES (1, 'kitchen', 'Kettle', 30), (2, 'garden', 'Spade', 20)`);
  cluster.on('message', (worker, { sql, values }) => {
    console.log(sql);
    try {
      const [{ columns, values: found = [] } = {}] = database.exec(sql, values);
      const rows = found.map((row) =>
        Object.fromEntries(columns.map((name, at) => [name, row[at]])),
      );
      worker.send({ rows });
    } catch (error) {
      worker.send({ error: error.message });
    }
  });
  for (let count = 0; count < 2; count++) cluster.fork();
  let listening = 0;
  cluster.on('listening', (_, { port }) => {
    if (++listening === 2) console.log(`http://127.0.0.1:${port}`);
  });
} else {
  process.on('message', ({ rows, error }) => {
    const { resolve, reject } = waiting.shift();
    if (rows) resolve(rows);
    else reject(new Error(error));
  });
  const { default: express } = await import('express');
  express()
    .get('/products/:category', async ({ params }, response) => {
      response.set('Worker', String(cluster.worker.id)).json(await productsIn(params.category));
    })
    .put('/prices/:id/:price', async ({ params }, response) => {
      await setPrice(Number(params.id), Number(params.price));
      response.end();
    })
    .listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
}
