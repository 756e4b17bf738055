cmake_minimum_required(VERSION 3.18)
project(nearside VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "An exact caching proxy for location-dependent queries")

option(NEARSIDE_TESTS "Build the tests (needs cmocka)" OFF)
option(NEARSIDE_BENCH "Build the benchmarks" OFF)
option(NEARSIDE_FUZZ "Build the fuzzers (needs clang)" OFF)
option(NEARSIDE_WERROR "Treat warnings in the product's source as errors" OFF)
set(NEARSIDE_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# A fused multiply-add rounds differently, and origin and proxy must agree on every distance.
add_compile_options(-ffp-contract=off -fno-math-errno)
add_compile_definitions(_GNU_SOURCE GEOS_USE_ONLY_R_API NEARSIDE_VERSION="${PROJECT_VERSION}")
include_directories(${PROJECT_SOURCE_DIR})
if(NEARSIDE_SANITIZE)
    add_compile_options(-fsanitize=${NEARSIDE_SANITIZE} -fno-sanitize-recover=all
                        -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${NEARSIDE_SANITIZE})
endif()
if(NEARSIDE_FUZZ)
    add_compile_options(-fsanitize=fuzzer-no-link)
endif()

include(cmake/dependencies.cmake)
include(cmake/layers.cmake)

nearside_layer(evr PkgConfig::GEOS PkgConfig::XXHASH PkgConfig::JANSSON m)
nearside_layer(upstream nearside_evr PkgConfig::CURL PkgConfig::UV PkgConfig::ZLIB
               PkgConfig::EXPAT ${CSV_LIBRARY} Threads::Threads)
nearside_layer(proxy nearside_upstream PkgConfig::MHD PkgConfig::YAML PkgConfig::NATS)
nearside_layer(sim nearside_proxy)
include(cmake/web.cmake)

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.c)
add_executable(nearside ${cli_sources})
target_link_libraries(nearside PRIVATE nearside_sim)
nearside_warnings(nearside)
include(cmake/install.cmake)

if(NEARSIDE_TESTS OR NEARSIDE_BENCH OR NEARSIDE_FUZZ)
    enable_testing()
    add_subdirectory(tests)
endif()
