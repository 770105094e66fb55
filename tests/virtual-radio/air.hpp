// What the virtual radio hears: a file of 16-bit IQ with the carrier at zero, played in a loop.
#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

struct Reception {
    // The carrier's place in the band, in cycles per sample.
    double offset;
    // 0 if the carrier does not reach the receiver.
    double gain;
    std::string format;
    double fullScale;
};

// What a converter with this full scale makes of `value`, noise included.
template <typename T>
T quantise(double value, double scale, std::minstd_rand& random) {
    const double noise = (static_cast<double>(random()) / random.max() - 0.5) * 0.012;
    value = std::clamp((value + noise) * scale, -scale, scale > 1 ? scale - 1 : 1);
    return static_cast<T>(scale > 1 ? std::rint(value) : value);
}

// The whole loop is rendered ahead, so that a read is only a copy at any sample rate.
class Air {
public:
    explicit Air(const std::string& path) {
        if (path.empty()) {
            samples_.resize(1 << 16);
            return;
        }
        std::ifstream file(path, std::ios::binary | std::ios::ate);
        if (!file || file.tellg() < 4) throw std::runtime_error("cannot read " + path);
        samples_.resize(static_cast<size_t>(file.tellg()) / 4);
        file.seekg(0).read(reinterpret_cast<char*>(samples_.data()), samples_.size() * 4);
    }

    void render(const Reception& reception) {
        if (reception.format == "CS8") return renderAs<int8_t>(reception);
        if (reception.format == "CS16") return renderAs<int16_t>(reception);
        renderAs<float>(reception);
    }

    // Copies up to `count` samples from `position` on, and returns how many.
    size_t copy(uint64_t position, size_t count, void* to) const {
        const size_t at = position % samples_.size(), size = bytes_.size() / samples_.size();
        count = std::min(count, samples_.size() - at);
        std::memcpy(to, &bytes_[at * size], count * size);
        return count;
    }

private:
    template <typename T>
    void renderAs(const Reception& reception) {
        // Whole turns in the loop, so that its seam has no jump in phase.
        const double length = samples_.size(), turns = std::round(reception.offset * length);
        const std::complex<double> step = std::polar(1.0, 2 * M_PI * turns / length), spike(0.004, -0.003);
        std::complex<double> turn = reception.gain / 32768;
        std::minstd_rand random(1);
        const double scale = reception.fullScale;
        bytes_.resize(samples_.size() * 2 * sizeof(T));
        char* to = bytes_.data();
        for (const auto& sample : samples_) {
            const auto value = std::complex<double>(sample.i, sample.q) * turn + spike;
            const T pair[] = {quantise<T>(value.real(), scale, random), quantise<T>(value.imag(), scale, random)};
            to = std::copy_n(reinterpret_cast<const char*>(pair), sizeof pair, to);
            turn *= step;
        }
    }

    struct Sample {
        int16_t i = 0, q = 0;
    };
    std::vector<Sample> samples_;
    std::vector<char> bytes_;
};
