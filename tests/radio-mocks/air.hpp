// What the three mock vendor libraries share: their options, the USB pacing, and the air at 13.56 MHz.
//
// MOCK_RTLSDR, MOCK_HACKRF and MOCK_AIRSPY each plug in a radio. Their words, with times in seconds from
// the start of its first stream:
//   unplug=T [replug=T]  the cable is pulled
//   stall=T for=D        the USB thread does not run; what exceeds the queued transfers is lost
//   starve=T for=D       the program's reading thread does not run, so the driver's own ring overflows
//   level=DB             the signal is this much stronger
// MOCK_AIR=FILE with MOCK_AIR_RATE=HZ is a loop of 16-bit IQ with the carrier at zero, which MOCK_AIR_PHASE=DEGREES
// turns. Without it the receivers hear the mock HackRF's transmitter, and a Type A card in its field.
// MOCK_LOG=FILE notes what the hardware does.
#pragma once

#include <atomic>
#include <complex>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

using Sample = std::complex<float>;

double now();
void sleepUntil(double time);
void note(const char* format, ...) __attribute__((format(printf, 1, 2)));

// One radio's place on the bus.
struct Port {
    explicit Port(const char* variable);
    bool has(const std::string& word) const;
    double number(const std::string& key, double otherwise) const;
    bool plugged() const;
    // Whether a handle that was opened at that time still works.
    bool alive(double opened) const;
    // Call it on the thread that will read the stream.
    void starting();
    // Calls `transfer` with the number of each transfer as it completes, until that returns false, `running` is
    // cleared or the cable is pulled. The hardware does not wait: only `queued` transfers outlast a late thread.
    void pace(double began, double period, int queued, double opened, const std::atomic<bool>& running,
              const std::function<bool(uint64_t)>& transfer);

    std::string name, words;
    bool present;
    std::atomic<double> first{0};
    unsigned long reader = 0;
};

struct Tuning {
    // At the antenna. Zero if no signal reaches the converter.
    double centre, rate, bandwidth;
    // The rate of a converter that samples the antenna directly, about half of which the spectrum folds; or zero.
    double realRate;
    // In units of full scale.
    double noise;
};

class Antenna {
public:
    explicit Antenna(const Tuning& tuning);
    // Samples from number `from` of a stream that began at `began`, as integers within +-`scale`.
    template <class T>
    void take(T* out, uint64_t from, size_t count, double began, double gainDb, float scale, float zero) {
        const Sample* in = render(from, count, began, gainDb);
        const float low = -scale + zero, high = scale - 1 + zero;
        for (size_t i = 0; i < 2 * count; i++) {
            const float value = reinterpret_cast<const float*>(in)[i] * scale + zero;
            out[i] = T(int((value < low ? low : value > high ? high : value) + 65536.5f) - 65536);
        }
    }

private:
    const Sample* render(uint64_t from, size_t count, double began, double gainDb);
    Tuning tuning;
    double offset = 0, strength = 0;
    std::vector<Sample> loop, noise, block;
    uint32_t seed = 1;
};

// The transmitter's side.
void fieldStart(double began, double rate, double carrier);
void fieldQueue(uint64_t from, const int8_t* iq, size_t count);
void fieldGain(double decibels);
void fieldStop();
