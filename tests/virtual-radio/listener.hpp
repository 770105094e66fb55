// A virtual receiver's stream when it hears the virtual transmitter, in place of a file.
#pragma once

#include "air.hpp"
#include "field.hpp"

class Listener {
public:
    void start(double rate) {
        rate_ = rate;
        startedAt_ = Field::shared().seconds();
    }

    int read(const Reception& reception, void* to, size_t count, long timeoutUs) {
        samples_.resize(std::min(count, static_cast<size_t>(rate_ / 1000)));
        if (!Field::shared().read(startedAt_ + position_ / rate_, rate_, samples_, timeoutUs)) return SOAPY_SDR_TIMEOUT;
        position_ += samples_.size();
        if (reception.format == "CS8") {
            deliver(reception, static_cast<int8_t*>(to));
        } else if (reception.format == "CS16") {
            deliver(reception, static_cast<int16_t*>(to));
        } else {
            deliver(reception, static_cast<float*>(to));
        }
        return static_cast<int>(samples_.size());
    }

private:
    template <typename T>
    void deliver(const Reception& reception, T* to) {
        const std::complex<double> step = std::polar(1.0, 2 * M_PI * reception.offset);
        for (const auto& sample : samples_) {
            const std::complex<double> value = std::complex<double>(sample) * turn_ * (0.7 * reception.gain);
            *to++ = quantise<T>(value.real(), reception.fullScale, random_);
            *to++ = quantise<T>(value.imag(), reception.fullScale, random_);
            turn_ *= step;
        }
    }

    std::vector<Field::Sample> samples_;
    std::complex<double> turn_ = 1;
    std::minstd_rand random_;
    double rate_ = 1, startedAt_ = 0;
    uint64_t position_ = 0;
};
