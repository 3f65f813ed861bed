exports.RedisTier = undefined;
require('./check-built.js');
module.exports = require('../dist/redis/index.js');
