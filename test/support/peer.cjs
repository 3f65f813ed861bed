// The other end of startPeer in processes.ts.
const scope = { ...require('../..'), require };

process.on('message', async ({ call, source, args }) => {
  try {
    process.send({ call, result: await (0, eval)(`(${source})`)(scope, ...args) });
  } catch ({ message, code }) {
    process.send({ call, error: { message, code } });
  }
});
