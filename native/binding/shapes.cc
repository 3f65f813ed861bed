// The calls that reach the table of shapes.
#include "binding/addon.h"

namespace tiercache::binding {
namespace {

ShapeTable& shapesOf(const Call& call) {
  return call.engine().region().shapes();
}

napi_value numberOrNothing(const Call& call, std::optional<uint32_t> number) {
  return number ? call.result(static_cast<double>(*number)) : nullptr;
}

// Not through the exchange, which holds the value that is being decoded.
napi_value shapeAt(const Call& call) {
  const Bytes shape = shapesOf(call).at(call.uint32(1));
  napi_value copy = nullptr;
  if (!shape.empty())
    check(napi_create_buffer_copy(call.env, shape.size(), shape.data(), nullptr, &copy));
  return copy;
}

napi_value offerShape(const Call& call) {
  return numberOrNothing(call, shapesOf(call).offer(call.bytes(1), call.uint32(2)));
}

napi_value adoptShape(const Call& call) {
  return numberOrNothing(call, shapesOf(call).adopt(call.bytes(1)));
}

}  // namespace

void exportShapes(Exports& exports) {
  exports.add<shapeAt, 2>("shapeAt");
  exports.add<offerShape, 3>("offerShape");
  exports.add<adoptShape, 2>("adoptShape");
}

}  // namespace tiercache::binding
