// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "emission.h"

#include <map>
#include <memory>

namespace gr::mimo::virtual_radio {

//! A place in a named air, which is a folder in shared memory that only its user can enter.
//!
//! The folder holds one emission for each transmitter. Nobody ever waits for another process, so
//! one that is killed leaves nothing locked. The last to leave, or else the next to come, clears
//! up.
class air
{
public:
    explicit air(const std::string& name);
    ~air();

    std::unique_ptr<emission> add_emission(int channels);

    //! The emissions that are on the air, or were within the longest receive buffer.
    const std::map<std::string, std::unique_ptr<emission>>& emissions();

private:
    void remove_finished();

    std::string d_path;
    descriptor d_folder;
    std::map<std::string, std::unique_ptr<emission>> d_emissions;
    std::int64_t d_next_removal = 0;
};

} // namespace gr::mimo::virtual_radio
