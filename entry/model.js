exports.CurveModel = undefined;
exports.createPartitioner = undefined;
exports.mergeCurves = undefined;
exports.missRatioAt = undefined;
exports.openTrace = undefined;
require('./check-built.js');
module.exports = require('../dist/model.js');
