// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "device_clock.h"
#include "settings.h"
#include "support/require.h"

#include <SoapySDR/Device.hpp>

namespace gr::mimo::virtual_radio {

//! All of the radio but its streams. Gains, antennas and bandwidths are only remembered.
class controls : public SoapySDR::Device
{
public:
    using names = std::vector<std::string>;
    using ranges = SoapySDR::RangeList;

    explicit controls(const SoapySDR::Kwargs& arguments)
        : d_settings(arguments),
          d_clock(d_settings.has_pps),
          d_clock_rate(d_settings.master_clock_rate)
    {
    }

    std::string getDriverKey() const override { return "mimo"; }
    std::string getHardwareKey() const override { return "virtual radio"; }
    SoapySDR::Kwargs getHardwareInfo() const override
    {
        return {{"air", d_settings.air}, {"serial", "virtual"}};
    }
    size_t getNumChannels(int /*direction*/) const override { return d_settings.channels; }
    bool getFullDuplex(int /*direction*/, size_t /*channel*/) const override { return true; }

    names listAntennas(int direction, size_t /*channel*/) const override
    {
        return direction == SOAPY_SDR_TX ? names{"TX/RX"} : names{"TX/RX", "RX2"};
    }
    void setAntenna(int direction, size_t channel, const std::string& name) override
    {
        store(chain_of(direction, channel).antenna, name);
    }
    std::string getAntenna(int direction, size_t channel) const override
    {
        return load(chain_of(direction, channel).antenna);
    }

    names listGains(int /*direction*/, size_t /*channel*/) const override { return {"PGA"}; }
    SoapySDR::Range
    getGainRange(int /*direction*/, size_t /*channel*/, const std::string& /*name*/) const override
    {
        return {0, 90};
    }
    void setGain(int direction, size_t channel, const std::string& /*name*/, double gain) override
    {
        store(chain_of(direction, channel).gain, gain);
    }
    double getGain(int direction, size_t channel, const std::string& /*name*/) const override
    {
        return load(chain_of(direction, channel).gain);
    }

    names listFrequencies(int /*direction*/, size_t /*channel*/) const override
    {
        return {"RF", "BB"};
    }
    ranges
    getFrequencyRange(int /*direction*/, size_t /*channel*/, const std::string& name) const override
    {
        const double reach = getMasterClockRate() / 2;
        return {name == "RF" ? SoapySDR::Range(0, 100e9) : SoapySDR::Range(-reach, reach)};
    }
    void setFrequency(int direction,
                      size_t channel,
                      const std::string& name,
                      double frequency,
                      const SoapySDR::Kwargs& /*arguments*/) override
    {
        chain& tuned = chain_of(direction, channel);
        store(name == "RF" ? tuned.oscillator : tuned.mixer,
              within("frequency", frequency, getFrequencyRange(direction, channel, name)));
    }
    double getFrequency(int direction, size_t channel, const std::string& name) const override
    {
        const chain& tuned = chain_of(direction, channel);
        return load(name == "RF" ? tuned.oscillator : tuned.mixer);
    }

    ranges getSampleRateRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {{1e3, 100e6}};
    }
    void setSampleRate(int direction, size_t channel, double rate) override
    {
        store(chain_of(direction, channel).rate,
              within("rate", rate, getSampleRateRange(direction, channel)));
    }
    double getSampleRate(int direction, size_t channel) const override
    {
        return load(chain_of(direction, channel).rate);
    }

    ranges getBandwidthRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {{0, 200e6}};
    }
    void setBandwidth(int direction, size_t channel, double bandwidth) override
    {
        store(chain_of(direction, channel).bandwidth, bandwidth);
    }
    double getBandwidth(int direction, size_t channel) const override
    {
        return load(chain_of(direction, channel).bandwidth);
    }

    ranges getMasterClockRates() const override { return {{1e3, 1e9}}; }
    void setMasterClockRate(double rate) override
    {
        store(d_clock_rate, within("master clock rate", rate, getMasterClockRates()));
    }
    double getMasterClockRate() const override { return load(d_clock_rate); }

    names listClockSources() const override { return {"internal", "external", "gpsdo"}; }
    void setClockSource(const std::string& source) override { store(d_clock_source, source); }
    std::string getClockSource() const override { return load(d_clock_source); }
    names listTimeSources() const override { return listClockSources(); }
    void setTimeSource(const std::string& source) override { store(d_time_source, source); }
    std::string getTimeSource() const override { return load(d_time_source); }

    bool hasHardwareTime(const std::string& what) const override
    {
        return what.empty() || what == "PPS";
    }
    long long getHardwareTime(const std::string& what) const override
    {
        return what == "PPS" ? d_clock.last_pps() : d_clock.now();
    }
    void setHardwareTime(long long time, const std::string& what) override
    {
        if (what == "PPS") {
            d_clock.set_at_next_pps(time);
        } else if (what.empty()) {
            d_clock.set(time);
        }
    }

protected:
    //! The first channel sets the rate of a stream.
    tuning tuning_of(int direction, const std::vector<size_t>& channels) const
    {
        // UHD subtracts a receiver's digital mixer from its oscillator, and SoapySDR adds it.
        const double sign = d_settings.through_uhd && direction == SOAPY_SDR_RX ? -1 : 1;
        const std::scoped_lock lock(d_mutex);
        tuning tuned{chain_of(direction, channels[0]).rate, {}};
        for (std::size_t index = 0; index < channels.size(); ++index) {
            const chain& each = chain_of(direction, channels[index]);
            tuned.frequencies.at(index) = each.oscillator + sign * each.mixer;
        }
        return tuned;
    }

    void check_channel(size_t channel) const
    {
        require(channel < getNumChannels(SOAPY_SDR_RX),
                "there is no channel ",
                channel,
                " with channels=",
                d_settings.channels);
    }

    const settings d_settings;
    device_clock d_clock;

private:
    struct chain {
        double rate = 1e6;
        double oscillator = 0;
        double mixer = 0;
        double gain = 0;
        double bandwidth = 200e6;
        std::string antenna = "TX/RX";
    };

    static double within(const char* name, double value, const ranges& allowed)
    {
        require_range(name, value, allowed[0].minimum(), allowed[0].maximum());
        return value;
    }

    chain& chain_of(int direction, size_t channel) const
    {
        check_channel(channel);
        return d_chains.at(direction).at(channel);
    }

    template <typename T>
    void store(T& field, const T& value)
    {
        const std::scoped_lock lock(d_mutex);
        field = value;
    }

    template <typename T>
    T load(const T& field) const
    {
        const std::scoped_lock lock(d_mutex);
        return field;
    }

    mutable std::mutex d_mutex;
    mutable std::array<std::array<chain, most_channels>, 2> d_chains; //!< [direction][channel]
    double d_clock_rate;
    std::string d_clock_source = "internal";
    std::string d_time_source = "internal";
};

} // namespace gr::mimo::virtual_radio
