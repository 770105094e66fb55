// The radios that the virtual driver poses as, with the ranges and habits of their real drivers.
#pragma once

#include <SoapySDR/Types.hpp>
#include <string>
#include <utility>
#include <vector>

struct Model {
    std::string driver;
    std::string label;
    SoapySDR::Range tuning;
    SoapySDR::RangeList rates;
    // The first is native.
    std::vector<std::string> formats;
    double fullScale;
    std::vector<std::string> antennas;
    std::vector<std::pair<std::string, SoapySDR::Range>> gains;
    size_t receivers;
    size_t transmitters;
    bool fullDuplex;
    bool timestamps;
    // Otherwise an overflow shows only as a jump in the timestamps.
    bool reportsOverflow;
    bool automaticGain;
    bool hasFilter;
    size_t mtu;
};

// clang-format off
inline const std::vector<Model> kModels = {
    {"rtlsdr", "Virtual RTL-SDR", {24e6, 1764e6}, {{225001, 300000}, {900001, 3.2e6}}, {"CS8", "CS16", "CF32"}, 128,
     {"RX"}, {{"TUNER", {0, 49.6}}}, 1, 0, false, true, true, true, true, 131072},
    {"airspy", "Virtual Airspy", {24e6, 1800e6}, {{2.5e6, 2.5e6}, {10e6, 10e6}}, {"CS16", "CF32"}, 32767,
     {"RX"}, {{"LNA", {0, 15}}, {"MIX", {0, 15}}, {"VGA", {0, 15}}}, 1, 0, false, false, true, true, false, 65536},
    {"hackrf", "Virtual HackRF", {0, 7250e6}, {{1e6, 20e6, 1e6}}, {"CS8", "CS16", "CF32"}, 128,
     {"TX/RX"}, {{"LNA", {0, 40}}, {"AMP", {0, 14}}, {"VGA", {0, 62}}}, 1, 1, false, false, true, false, true, 131072},
    {"lime", "Virtual LimeSDR", {0.1e6, 3800e6}, {{0.1e6, 61.44e6}}, {"CS16", "CF32"}, 2048,
     {"NONE", "LNAH", "LNAL", "LNAW"}, {{"LNA", {0, 30}}, {"TIA", {0, 12}}, {"PGA", {-12, 19}}}, 2, 2, true, true, false,
     false, true, 4080},
};
// clang-format on
