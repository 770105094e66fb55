// A virtual receiver's gain stages. As in the real drivers, what reads back is not always what acts.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "models.hpp"

// The gain may be set from another thread while streaming.
class Gains {
public:
    explicit Gains(const Model& model) : model_(model) {
        for (const auto& stage : model.gains) set(stage.name, stage.range.minimum());
    }

    void set(const std::string& name, double value, bool acts = true) {
        const std::lock_guard<std::mutex> lock(mutex_);
        readBack_[name] = value;
        if (acts) acting_[name] = value;
    }

    // SoapyHackRF's rule: a third goes to the VGA, and the amplifier comes on early.
    void setLikeHackRf(double decibels) {
        const int amplifier = decibels > 51 ? 14 : 0, rest = static_cast<int>(decibels) - amplifier;
        set("AMP", amplifier);
        set("VGA", rest / 6 * 2);
        set("LNA", rest - rest / 6 * 2);
    }

    double get(const std::string& name) const {
        const std::lock_guard<std::mutex> lock(mutex_);
        return readBack_.count(name) ? readBack_.at(name) : 0;
    }

    // Above the gain at which the file is heard at its own level.
    double decibels() const {
        const std::lock_guard<std::mutex> lock(mutex_);
        double sum = -model_.unityDecibels;
        for (const auto& stage : model_.gains) {
            const double setting = std::min(acting_.at(stage.name), stage.range.maximum());
            sum += std::floor(setting / stage.step) * stage.step * stage.decibels;
        }
        return sum;
    }

private:
    const Model& model_;
    mutable std::mutex mutex_;
    std::map<std::string, double> readBack_, acting_;
};
