{
  "targets": [
    {
      "target_name": "tiercache",
      "sources": ["<!@(node native/sources.js)"],
      "include_dirs": ["native", "<!(node -p \"require('node-addon-api').include_dir\")"],
      "defines": ["NAPI_VERSION=8", "NAPI_CPP_EXCEPTIONS", "NODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS"],
      "cflags!": ["-fno-omit-frame-pointer"],
      "cflags_cc!": ["-fno-exceptions", "-fno-rtti", "-std=gnu++17"],
      "cflags_cc": ["-std=c++20", "-O3", "-flto", "-fvisibility=hidden", "-fno-plt", "--param=inline-unit-growth=150"],
      "ldflags": ["-O3", "-flto=auto", "--param=inline-unit-growth=150"],
      "libraries": ["-ldl"]
    }
  ]
}
