// The radios that the virtual driver poses as, with the names, ranges and habits of their real drivers.
#pragma once

#include <SoapySDR/Types.hpp>
#include <string>
#include <vector>

struct Stage {
    std::string name;
    SoapySDR::Range range;
    // The hardware rounds down to this, whatever reads back.
    double step = 1;
    // For each unit of the setting. A reduction is negative.
    double decibels = 1;
};

enum class Stamps { kNone, kSoftware, kHardware };
// kFixed reads as zero. kFollows is as wide as the sample rate until it is set.
enum class Filter { kFixed, kFollows, kLime };

struct Model {
    std::string driver, driverKey, hardwareKey;
    SoapySDR::Range tuning;
    SoapySDR::RangeList rates;
    // The first is native.
    std::vector<std::string> formats;
    double fullScale;
    std::vector<std::string> antennas;
    std::vector<Stage> gains;
    // With the stages adding up to this, the file is heard at its own level.
    double unityDecibels;
    size_t receivers, transmitters;
    bool fullDuplex;
    Stamps stamps;
    bool reportsOverflow;
    bool automaticGain;
    Filter filter;
    size_t mtu;
};

// clang-format off
inline const std::vector<Model> kModels = {
    {"rtlsdr", "RTLSDR", "R820T", {24e6, 1764e6}, {{225001, 300000}, {900001, 3.2e6}}, {"CS8", "CS16", "CF32"}, 128,
     {"RX"}, {{"TUNER", {0, 49.6}}}, 16, 1, 0, false, Stamps::kSoftware, true, true, Filter::kFollows, 131072},
    {"airspy", "Airspy", "Airspy", {24e6, 1800e6}, {{2.5e6, 2.5e6}, {10e6, 10e6}}, {"CS16", "CF32"}, 32767,
     {"RX"}, {{"LNA", {0, 15}, 1, 2.3}, {"MIX", {0, 15}, 1, 1.1}, {"VGA", {0, 15}, 1, 3.5}}, 34.5, 1, 0, false,
     Stamps::kNone, true, true, Filter::kFixed, 65536},
    {"hackrf", "HackRF", "HackRF One", {0, 7250e6}, {{1e6, 20e6, 1e6}}, {"CS8", "CS16", "CF32"}, 128,
     {"TX/RX"}, {{"LNA", {0, 40}, 8}, {"AMP", {0, 14}, 14}, {"VGA", {0, 62}, 2}}, 36, 1, 1, false,
     Stamps::kNone, true, false, Filter::kFollows, 131072},
    {"lime", "FX3", "LimeSDR-USB", {0.1e6, 3800e6}, {{0.1e6, 61.44e6}}, {"CS16", "CF32"}, 32767,
     {"NONE", "LNAH", "LNAL", "LNAW"}, {{"LNA", {0, 30}}, {"TIA", {0, 12}}, {"PGA", {-12, 19}}}, 12, 2, 2, true,
     Stamps::kHardware, false, false, Filter::kLime, 4080},
    {"sdrplay", "SDRplay", "RSP1A", {1e3, 2000e6}, {{2e6, 10.66e6}}, {"CS16", "CF32"}, 32767,
     {"RX"}, {{"IFGR", {20, 59}, 1, -1}, {"RFGR", {0, 9}, 1, -6}}, -58, 1, 0, false,
     Stamps::kNone, true, true, Filter::kFollows, 65536},
    {"airspyhf", "AirspyHF", "AirspyHF", {9e3, 31e6}, {{384e3, 384e3}, {912e3, 912e3}}, {"CF32"}, 1,
     {"RX"}, {{"LNA", {0, 6}, 6}, {"RF", {-48, 0}, 6}}, -30, 1, 0, false,
     Stamps::kNone, true, true, Filter::kFixed, 65536},
    {"plutosdr", "PlutoSDR", "ADALM-PLUTO", {70e6, 6000e6}, {{0.26e6, 61.44e6}}, {"CS16", "CF32"}, 2048,
     {"A_BALANCED"}, {{"PGA", {0, 73}}}, 24, 1, 1, true, Stamps::kNone, false, true, Filter::kFollows, 131072},
    {"bladerf", "bladeRF", "bladerf1", {237.5e6, 3800e6}, {{80e3, 40e6}}, {"CS16", "CF32"}, 2048,
     {"RX"}, {{"rxvga", {0, 60}}}, 20, 1, 1, true, Stamps::kHardware, true, true, Filter::kFollows, 4096},
    {"uhd", "usrp2", "N210r4", {0, 50e6}, {{5e6, 5e6}, {10e6, 10e6}, {25e6, 25e6}}, {"CS16", "CF32"}, 32768,
     {"A"}, {}, 0, 1, 1, true, Stamps::kHardware, true, false, Filter::kFixed, 363},
};
// clang-format on
