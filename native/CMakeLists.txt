# The development build: native tests, sanitizers and compile_commands.json. binding.gyp ships.
cmake_minimum_required(VERSION 3.20)
project(tiercache CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
option(FUZZ "Build fuzz_test for libFuzzer, with clang" OFF)
set(SANITIZE "" CACHE STRING "address (with undefined behaviour) or thread")

set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1")
add_compile_options(-Wall -Wextra -Werror)
if(SANITIZE STREQUAL "address")
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
elseif(SANITIZE STREQUAL "thread")
  # The fences that ThreadSanitizer cannot follow order only the reads it is told to ignore.
  add_compile_options(-fsanitize=thread $<$<CXX_COMPILER_ID:GNU>:-Wno-tsan>)
  add_link_options(-fsanitize=thread)
endif()

if(FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link -DFUZZ)
endif()

find_package(Threads REQUIRED)

file(GLOB_RECURSE ENGINE_SOURCES CONFIGURE_DEPENDS os/*.cc memory/*.cc engine/*.cc)
add_library(engine STATIC ${ENGINE_SOURCES})
if(SANITIZE)
  set_target_properties(engine PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 18)
endif()
target_include_directories(engine PUBLIC .)
target_compile_definitions(engine PUBLIC TIERCACHE_CRASH_POINTS)
target_link_libraries(engine PUBLIC Threads::Threads ${CMAKE_DL_LIBS})

# Built only with a sanitizer, for test/fuzz. Otherwise it gives editors the flags.
file(GLOB BINDING_SOURCES CONFIGURE_DEPENDS binding/*.cc)
add_library(binding MODULE ${BINDING_SOURCES})
set_target_properties(binding PROPERTIES PREFIX "" SUFFIX .node
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/build/Release)
if(SANITIZE STREQUAL "address" AND NOT FUZZ)
  set_target_properties(binding PROPERTIES UNITY_BUILD ON)
else()
  set_target_properties(binding PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
target_include_directories(binding SYSTEM PRIVATE ../node_modules/node-addon-api
                           ../node_modules/node-api-headers/include)
target_compile_definitions(binding PRIVATE NAPI_VERSION=8 NAPI_CPP_EXCEPTIONS)
target_link_libraries(binding PRIVATE engine)

enable_testing()
file(GLOB TEST_SOURCES CONFIGURE_DEPENDS test/*_test.cc)
foreach(source ${TEST_SOURCES})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE engine)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED")
endforeach()
if(FUZZ)
  target_link_options(fuzz_test PRIVATE -fsanitize=fuzzer)
endif()
