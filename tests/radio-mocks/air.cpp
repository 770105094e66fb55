#include "air.hpp"

#include <pthread.h>
#include <signal.h>
#include <time.h>

#include <algorithm>
#include <cmath>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <random>

namespace {
constexpr double kCarrier = 13.56e6, kTurn = 2 * M_PI;
const double kLoaded = now();
double starveSeconds;

Sample turn(double cycles) { return std::polar(1.0f, float(kTurn * (cycles - std::floor(cycles)))); }

// A Type A card at fc/128 with a fixed UID. It answers every I-block with 90 00.
class Card {
public:
    // Takes the field's strength at a time in carrier periods, and returns the card's load, from 0 to 1.
    float step(double time, float strength) {
        const bool low = strength < 0.3f;
        if (low && !wasLow) pauses.push_back(time);
        if (!low && wasLow) lastRise = time;
        wasLow = low;
        if (low && !pauses.empty() && time - pauses.back() > 200) pauses.clear(), bits.clear();
        if (!low && !pauses.empty() && time - pauses.back() > 400) answer();
        const double into = time - start;
        if (into < 0 || into >= 128.0 * bits.size()) return 0;
        const bool firstHalf = std::fmod(into, 128) < 64;
        return firstHalf == bits[size_t(into / 128)] ? 0.5f - 0.5f * float(std::cos(kTurn * into / 16)) : 0;
    }

private:
    void answer() {
        // A pause in mid-bit is a one. A frame ends with a zero, which has a pause only after another zero.
        std::vector<bool> heard;
        long half = 0;
        for (double pause : pauses) {
            half = std::lround((pause - pauses[0]) / 64);
            heard.resize(half / 2 + 1);
            if (half % 2) heard.back() = true;
        }
        pauses.clear();
        if (half % 2 == 0) heard.pop_back();
        if (heard.size() < 8) return;
        std::vector<uint8_t> in((heard.size() + 7) / 9), out;
        for (size_t i = 1; i < heard.size(); i++)
            if ((i - 1) % 9 < 8) in[(i - 1) / 9] |= heard[i] << (i - 1) % 9;
        note("card heard %02x, %zu bits", in[0], heard.size() - 1);
        bool crc = true;
        if (heard.size() == 8 && (in[0] == 0x26 || in[0] == 0x52))
            out = {0x04, 0x00}, crc = false;
        else if (in.size() == 2 && in[0] == 0x93)
            out = {0x08, 0x12, 0x34, 0x56, 0x08 ^ 0x12 ^ 0x34 ^ 0x56}, crc = false;
        else if (in[0] == 0x93)
            out = {0x20};
        else if (in[0] == 0xe0)
            out = {0x05, 0x78, 0x80, 0x70, 0x00};
        else if ((in[0] & 0xfe) == 0x02)
            out = {in[0], 0x90, 0x00};
        else if (in[0] == 0xc2)
            out = {0xc2};
        else
            return;
        if (crc) {
            uint16_t sum = 0x6363;
            for (uint8_t byte : out) {
                sum ^= byte;
                for (int i = 0; i < 8; i++) sum = sum >> 1 ^ (sum & 1 ? 0x8408 : 0);
            }
            out.insert(out.end(), {uint8_t(sum), uint8_t(sum >> 8)});
        }
        bits = {true};
        for (uint8_t byte : out) {
            for (int i = 0; i < 8; i++) bits.push_back(byte >> i & 1);
            bits.push_back(!__builtin_parity(byte));
        }
        start = lastRise + (half % 2 ? 1236 : 1172);
    }
    std::vector<double> pauses;
    std::vector<bool> bits;
    double lastRise = 0, start = 0;
    bool wasLow = true;
};

struct {
    static constexpr size_t size() { return 1 << 23; }
    std::vector<float> ring;
    std::atomic<double> began{0}, ended{0}, rate{1}, carrier{kCarrier}, gain{0};
    std::atomic<uint64_t> filled{0};
    Card card;
} field;
}  // namespace

double now() {
    timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

void sleepUntil(double time) {
    const timespec until{time_t(time), long((time - std::floor(time)) * 1e9)};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, nullptr) == EINTR) {
    }
}

void note(const char* format, ...) {
    static FILE* log = getenv("MOCK_LOG") ? fopen(getenv("MOCK_LOG"), "w") : nullptr;
    if (!log) return;
    char text[256];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    fprintf(log, "%7.3f %s\n", now() - kLoaded, text);
    fflush(log);
}

Port::Port(const char* variable) : name(variable), present(getenv(variable)) {
    words = std::string(" ") + (present ? getenv(variable) : "") + " ";
}

bool Port::has(const std::string& word) const { return words.find(" " + word + " ") != std::string::npos; }

double Port::number(const std::string& key, double otherwise) const {
    const size_t at = words.find(" " + key + "=");
    return at == std::string::npos ? otherwise : atof(words.c_str() + at + key.size() + 2);
}

bool Port::plugged() const { return alive(0) || (present && now() - first >= number("replug", 1e9)); }

bool Port::alive(double opened) const {
    const double pulled = first + number("unplug", 1e9);
    return present && (first == 0 || now() < pulled || opened > pulled);
}

void Port::starting() { reader = pthread_self(); }

void Port::pace(double began, double period, int queued, double opened, const std::atomic<bool>& running,
                const std::function<bool(uint64_t)>& transfer) {
    const bool isFirst = first == 0;
    if (isFirst) first = began;
    double stall = isFirst ? number("stall", 1e9) : 1e9, starve = isFirst ? number("starve", 1e9) : 1e9;
    for (uint64_t next = 0; running && alive(opened);) {
        sleepUntil(std::min(began + (next + 1) * period, now() + 0.01));
        if (now() - began > stall) sleepUntil(now() + number("for", 1)), stall = 1e9;
        if (now() - began > starve) {
            starveSeconds = number("for", 1), starve = 1e9;
            signal(SIGRTMIN + 3, [](int) { sleepUntil(now() + starveSeconds); });
            pthread_kill(reader, SIGRTMIN + 3);
        }
        const uint64_t done = uint64_t((now() - began) / period), kept = std::min(done, next + queued);
        for (; next < kept; next++)
            if (!running || !transfer(next)) return;
        if (done > next) note("%s lost %.0f ms on the bus", name.c_str(), (done - next) * period * 1e3), next = done;
    }
}

Antenna::Antenna(const Tuning& tuning) : tuning(tuning), noise(1 << 18) {
    std::mt19937 random(1);
    std::normal_distribution<float> normal(0, tuning.noise);
    for (Sample& value : noise) value = {normal(random), normal(random)};
    // A harmonic is taken to have the carrier's own envelope, which flatters it.
    const double harmonic = std::max(1.0, std::round(tuning.centre / kCarrier));
    offset = harmonic * kCarrier - tuning.centre;
    strength = tuning.centre > 0 && std::abs(offset) < tuning.bandwidth / 2 ? 1 : 0;
    FILE* file = getenv("MOCK_AIR") ? fopen(getenv("MOCK_AIR"), "rb") : nullptr;
    if (!file) return;
    const double rate = atof(getenv("MOCK_AIR_RATE"));
    const Sample rotation = turn(getenv("MOCK_AIR_PHASE") ? atof(getenv("MOCK_AIR_PHASE")) / 360 : 0);
    std::vector<Sample> wide;
    for (int16_t iq[2]; fread(iq, sizeof iq, 1, file) == 1;) {
        const Sample value = Sample(iq[0] / 32768.0f, iq[1] / 32768.0f) * rotation;
        const double time = wide.size() / rate;
        wide.push_back(value * turn(offset * time));
        // A real converter cannot tell f from its own rate less f.
        if (tuning.realRate)
            wide.back() += std::conj(value) * turn((tuning.realRate - kCarrier - tuning.centre) * time);
    }
    fclose(file);
    // A windowed sinc, in 64 phases.
    const double ratio = rate / tuning.rate, cut = std::min(tuning.bandwidth, 0.94 * tuning.rate) / rate;
    const int reach = int(std::ceil(8 * ratio));
    std::vector<float> taps;
    for (int phase = 0; phase < 64; phase++)
        for (int i = -reach; i <= reach; i++) {
            const double x = i - phase / 64.0, sinc = x == 0 ? cut : std::sin(M_PI * cut * x) / (M_PI * x);
            taps.push_back(float(sinc * (0.54 + 0.46 * std::cos(M_PI * x / (reach + 1)))));
        }
    loop.resize(size_t(wide.size() / ratio));
    for (size_t n = 0; n < loop.size(); n++) {
        const long at = long(n * ratio * 64 + 0.5), middle = at / 64;
        if (middle < reach || middle + reach >= long(wide.size())) continue;
        const float* tap = &taps[at % 64 * (2 * reach + 1)];
        for (int i = -reach; i <= reach; i++) loop[n] += wide[middle + i] * *tap++;
    }
}

const Sample* Antenna::render(uint64_t from, size_t count, double began, double gainDb) {
    block.assign(count, 0);
    const float gain = float(strength * std::pow(10, gainDb / 20));
    if (!loop.empty()) {
        for (size_t i = 0, at = from % loop.size(); i < count; i++, at = at + 1 == loop.size() ? 0 : at + 1)
            block[i] = loop[at] * gain;
    } else if (field.began > 0) {
        // The two crystals differ by 10 ppm. A triangular window does the resampling.
        const double ratio = field.rate / tuning.rate * (1 + 1e-5),
                     shift = (offset + field.carrier - kCarrier + 136) / tuning.rate;
        const double origin = (began - field.began) * field.rate, width = std::max(1.0, 0.7 * ratio);
        const double end =
            std::min(double(field.filled), field.ended > 0 ? (field.ended - field.began) * field.rate : 1e18);
        const float level = gain * float(std::pow(10, (field.gain - 10) / 20)) * 0.8f;
        std::complex<double> phase(turn(shift * from)), step = std::polar(1.0, kTurn * shift);
        for (size_t i = 0; i < count; i++, phase *= step) {
            const double at = origin + (from + i) * ratio;
            if (at < width || at + width >= end) continue;
            float sum = 0, weights = 0;
            for (uint64_t k = uint64_t(at - width) + 1; k <= uint64_t(at + width); k++) {
                const float weight = float(width - std::abs(k - at));
                sum += weight * field.ring[k % field.size()], weights += weight;
            }
            block[i] = Sample(phase) * (level * sum / weights);
        }
    }
    seed = seed * 1664525 + 1013904223;
    for (size_t i = 0; i < count; i++) block[i] += noise[((seed >> 8) + i) % (1 << 18)] + Sample(0.004f, -0.003f);
    return block.data();
}

void fieldStart(double began, double rate, double carrier) {
    field.ring.resize(field.size());
    field.card = Card(), field.filled = 0, field.ended = 0, field.rate = rate, field.carrier = carrier,
    field.began = began;
}

void fieldQueue(uint64_t from, const int8_t* iq, size_t count) {
    // The firmware sends zeros while it has nothing.
    for (uint64_t n = field.filled; n < from; n++) field.ring[n % field.size()] = 0;
    const double periods = kCarrier / field.rate;
    for (size_t i = 0; i < count; i++) {
        const float strength = std::sqrt(float(iq[2 * i] * iq[2 * i] + iq[2 * i + 1] * iq[2 * i + 1])) / 128;
        field.ring[(from + i) % field.size()] =
            strength * (1 - 0.06f * field.card.step((from + i) * periods, strength));
    }
    field.filled = from + count;
}

void fieldGain(double decibels) { field.gain = decibels; }
void fieldStop() { field.ended = now(); }
