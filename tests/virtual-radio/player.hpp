// The virtual radio's stream, with its pace and its faults.
#pragma once

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>

#include <SoapySDR/Logger.hpp>
#include <SoapySDR/Time.hpp>
#include <chrono>
#include <cstdio>
#include <deque>
#include <sstream>
#include <thread>
#include <utility>

#include "air.hpp"
#include "models.hpp"

struct Fault {
    std::string name;
    uint64_t at = 0;
    uint64_t size = 0;
};

// From "overflow@1000+50/unplug@9000".
inline std::deque<Fault> parseFaults(const std::string& list) {
    std::deque<Fault> faults;
    std::istringstream items(list);
    for (std::string item; std::getline(items, item, '/');) {
        const size_t at = item.find('@'), plus = item.find('+');
        const uint64_t size = plus == item.npos ? 0 : std::stoull(item.substr(plus + 1));
        faults.push_back({item.substr(0, at), std::stoull(item.substr(at + 1)), size});
    }
    return faults;
}

class Player {
public:
    Player(const Model& model, const std::string& faults, bool paced, bool shortReads, bool isUpstream)
        : model_(model),
          faults_(parseFaults(faults)),
          paced_(paced),
          shortReads_(shortReads),
          isUpstream_(isUpstream) {}

    void start(double rate, size_t mtu) {
        rate_ = rate;
        mtu_ = mtu;
        started_ = Clock::now();
    }

    int read(const Air& air, void* to, size_t count, int& flags, long long& timeNs, long timeoutUs) {
        if (const int error = strike()) return error;
        if (silentReads_ > 0) {
            --silentReads_;
            std::this_thread::sleep_for(std::chrono::microseconds(timeoutUs));
            return SOAPY_SDR_TIMEOUT;
        }
        count = std::min(count, mtu_);
        if (shortReads_) count = 1 + random_() % count;
        if (!faults_.empty()) count = std::min<uint64_t>(count, faults_.front().at - position_);
        if (const int error = paced_ ? pace(count) : 0) return error;
        if (model_.stamps != Stamps::kNone && position_ >= staleUntil_) {
            flags |= SOAPY_SDR_HAS_TIME;
            timeNs = epochNs_ + SoapySDR::ticksToTimeNs(ticks(), rate_);
        }
        count = air.copy(position_ - std::exchange(repeatFrom_, 0), count, to);
        position_ += count;
        return static_cast<int>(count);
    }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr double kBufferSeconds = 0.25;

    // A software count misses what was lost on the bus. The released SoapyRTLSDR counts each buffer's bytes.
    uint64_t ticks() const {
        if (model_.stamps == Stamps::kHardware) return position_;
        const uint64_t counted = position_ - lostOnBus_;
        return isUpstream_ ? counted : 2 * counted - counted % mtu_;
    }

    int overflow() const {
        SoapySDR::log(SOAPY_SDR_SSI, "O");
        return SOAPY_SDR_OVERFLOW;
    }

    // Applies the faults that are due, and returns the error to report, or 0.
    int strike() {
        while (!faults_.empty() && faults_.front().at <= position_) {
            const Fault fault = faults_.front();
            if (fault.name == "unplug") return SOAPY_SDR_STREAM_ERROR;
            faults_.pop_front();
            if (fault.name == "overflow" || fault.name == "corrupt" || fault.name == "jump") {
                position_ += fault.size;
                if (fault.name == "jump") lostOnBus_ += fault.size;
                if (fault.name == "corrupt") return SOAPY_SDR_CORRUPTION;
                if (fault.name == "overflow" && model_.reportsOverflow) return overflow();
            } else if (fault.name == "repeat") {
                repeatFrom_ = fault.size;
            } else if (fault.name == "complain") {
                SoapySDR::log(SOAPY_SDR_ERROR, "a transfer \x1b[2Jfailed");
                std::fprintf(stderr, "cb transfer status: 1\n");
            } else if (fault.name == "timeout") {
                return SOAPY_SDR_TIMEOUT;
            } else if (fault.name == "stall") {
                silentReads_ = fault.size;
            } else if (fault.name == "vanish") {
                silentReads_ = UINT64_MAX;
            } else if (fault.name == "stale") {
                staleUntil_ = position_ + fault.size;
            } else if (fault.name == "reset") {
                epochNs_ = -SoapySDR::ticksToTimeNs(position_, rate_);
            } else {
                throw std::runtime_error("unknown fault " + fault.name);
            }
        }
        return 0;
    }

    // Waits until `count` more samples exist. A reader that is too far behind loses what was buffered.
    int pace(size_t count) {
        const double now = std::chrono::duration<double>(Clock::now() - started_).count();
        if (now - position_ / rate_ > kBufferSeconds) {
            position_ = static_cast<uint64_t>(now * rate_);
            if (model_.reportsOverflow) return overflow();
        }
        std::this_thread::sleep_for(std::chrono::duration<double>((position_ + count) / rate_ - now));
        return 0;
    }

    const Model& model_;
    std::deque<Fault> faults_;
    bool paced_, shortReads_, isUpstream_;
    size_t mtu_ = 1;
    double rate_ = 1;
    uint64_t position_ = 0, staleUntil_ = 0, silentReads_ = 0, lostOnBus_ = 0, repeatFrom_ = 0;
    long long epochNs_ = 7'000'000'000;
    Clock::time_point started_;
    std::minstd_rand random_;
};
