exports.registerMetrics = undefined;
require('./check-built.js');
module.exports = require('../dist/prometheus.js');
