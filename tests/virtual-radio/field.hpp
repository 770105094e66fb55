// The field of a virtual transmitter, in real time: what is written is heard some milliseconds later, with a card's
// load.
#pragma once

#include <SoapySDR/Errors.h>

#include <algorithm>
#include <chrono>
#include <complex>
#include <condition_variable>
#include <deque>
#include <fstream>
#include <mutex>
#include <optional>
#include <string>
#include <utility>

#include "card.hpp"

struct FieldOptions {
    // "a", "b", or empty for no card.
    std::string card;
    // Where to note each change of the transmitter.
    std::string log;
    // The transmit buffer; the receiver is behind by a further 2 ms.
    double latencySeconds = 0;
    // The stream breaks once, when the card has heard this many frames; 0 for never.
    size_t underrunAfter = 0;
    bool reportsUnderrun = true;
    // Time stands still while the host is late, so that a busy machine adds no underrun of its own.
    bool isPatient = false;
    // How many times slower than real time it runs.
    double slowness = 1;
    // Like libhackrf, it asks for samples before any can have been written.
    bool startsWithUnderrun = false;
    // The transmitter's own filter removes the carrier.
    bool isFilteredOut = false;
    // After this much has been written, the cable is out: writes time out, and say no more.
    double unplugSeconds = 1e9;
};

// There is one, since a second radio may listen to the first.
class Field {
public:
    using Sample = std::complex<float>;

    static Field& shared() {
        static Field field;
        return field;
    }

    void startTransmitter(const FieldOptions& options, double rate, double frequency, double gain) {
        const std::lock_guard<std::mutex> lock(mutex_);
        const double before = now();
        options_ = options;
        rate_ = rate;
        if (!options.card.empty()) card_.emplace(options.card[0]);
        if (!options.log.empty()) log_.open(options.log, std::ios::app);
        log_ << "start " << std::llround(frequency) << " Hz " << gain << " dB" << std::endl;
        stoodStill_ += now() - before;
        startedAt_ = std::max(now(), end_) + options.latencySeconds;
        end_ = startedAt_;
        written_ = forgotten_ = 0;
        samples_.clear();
        isTransmitting_ = true;
        hasUnderrun_ = options.startsWithUnderrun;
    }

    void stopTransmitter() {
        const std::lock_guard<std::mutex> lock(mutex_);
        now();
        isTransmitting_ = false;
        log_ << "stop" << std::endl;
        log_.close();
    }

    int write(const Sample* samples, size_t count, long timeoutUs) {
        std::unique_lock<std::mutex> lock(mutex_);
        const auto hasRoom = [&] {
            const bool isReceiverBehind = options_.isPatient && end_ - heardTo_ > 0.1;
            return end_ - now() <= options_.latencySeconds && !isReceiverBehind && !isUnplugged();
        };
        if (!waitFor(lock, timeoutUs, hasRoom)) return SOAPY_SDR_TIMEOUT;
        if (now() > end_) underrun(now() - end_);
        const bool isOn = std::any_of(samples, samples + count, [](Sample one) { return std::norm(one) > 0.01f; });
        if (std::exchange(isOn_, isOn) != isOn) log_ << (isOn ? "field on" : "field off") << std::endl;
        for (size_t index = 0; index < count; ++index) {
            append(options_.isFilteredOut ? 0 : samples[index]);
            if (card_ && options_.underrunAfter > 0 && card_->framesHeard() == options_.underrunAfter) {
                options_.underrunAfter = 0;
                underrun(0.003);
            }
        }
        return static_cast<int>(count);
    }

    int status() {
        const std::lock_guard<std::mutex> lock(mutex_);
        return std::exchange(hasUnderrun_, false) && options_.reportsUnderrun ? SOAPY_SDR_UNDERFLOW : SOAPY_SDR_TIMEOUT;
    }

    double seconds() {
        const std::lock_guard<std::mutex> lock(mutex_);
        return now();
    }

    // Fills `to` with the field from `from` seconds on, at `rate`, once all of that has been on the air.
    bool read(double from, double rate, std::vector<Sample>& to, long timeoutUs) {
        std::unique_lock<std::mutex> lock(mutex_);
        const double until = from + to.size() / rate;
        if (!waitFor(lock, timeoutUs, [&] { return now() >= until + 0.002; })) return false;
        for (size_t index = 0; index < to.size(); ++index) {
            const double place = (from + index / rate - startedAt_) * rate_ - forgotten_;
            const size_t before = static_cast<size_t>(std::max(place, 0.0));
            const float share = static_cast<float>(place - before);
            const bool isSent = place >= 0 && before + 1 < samples_.size();
            to[index] = isSent ? samples_[before] * (1 - share) + samples_[before + 1] * share : 0;
        }
        heardTo_ = until;
        const double heard = std::clamp((until - startedAt_) * rate_ - forgotten_ - 2, 0.0, 1.0 * samples_.size());
        samples_.erase(samples_.begin(), samples_.begin() + static_cast<long>(heard));
        forgotten_ += static_cast<uint64_t>(heard);
        return true;
    }

private:
    using Clock = std::chrono::steady_clock;

    bool isUnplugged() const { return written_ / rate_ > options_.unplugSeconds; }

    double now() {
        const double wall = std::chrono::duration<double>(Clock::now() - epoch_).count() / options_.slowness;
        if (isTransmitting_ && options_.isPatient && !isUnplugged()) stoodStill_ = std::max(stoodStill_, wall - end_);
        return wall - stoodStill_;
    }

    template <typename Condition>
    bool waitFor(std::unique_lock<std::mutex>& lock, long timeoutUs, Condition isMet) {
        const auto deadline = Clock::now() + std::chrono::microseconds(timeoutUs);
        while (!isMet()) {
            if (Clock::now() > deadline) return false;
            pause_.wait_for(lock, std::chrono::microseconds(500));
        }
        return true;
    }

    void underrun(double seconds) {
        log_ << "underrun" << std::endl;
        hasUnderrun_ = true;
        for (auto count = std::llround(seconds * rate_); count > 0; --count) append(0);
    }

    void append(Sample sample) {
        const double periods = 13.56e6 / rate_, magnitude = std::sqrt(std::norm(sample));
        if (card_) card_->hear(written_ * periods, magnitude);
        const float load = card_ ? card_->load((written_ - 0.5) * periods, periods) : 0;
        samples_.push_back(sample * Sample(1 - 0.06f * load, 0.04f * load));
        end_ = startedAt_ + ++written_ / rate_;
    }

    std::mutex mutex_;
    std::condition_variable pause_;
    const Clock::time_point epoch_ = Clock::now();
    FieldOptions options_;
    std::optional<Card> card_;
    std::ofstream log_;
    std::deque<Sample> samples_;
    // In seconds of the field's own time.
    double startedAt_ = 0, end_ = 0, heardTo_ = 0, stoodStill_ = 0;
    double rate_ = 1;
    uint64_t written_ = 0, forgotten_ = 0;
    bool isTransmitting_ = false, isOn_ = false, hasUnderrun_ = false;
};
