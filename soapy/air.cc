// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <fcntl.h>

#include <filesystem>
#include <fstream>
#include <random>

namespace gr::mimo::virtual_radio {
namespace {

namespace fs = std::filesystem;

//! Begins the name of each emission. It changes with the layout of their files.
constexpr std::string_view emission_prefix = "v1-";

descriptor open_folder(const fs::path& path)
{
    return descriptor(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
}

//! The user's number outside its user namespace, since under `unshare -r` everybody is root.
unsigned long outer_user()
{
    const unsigned long user = ::geteuid();
    std::ifstream map("/proc/self/uid_map");
    for (unsigned long inner = 0, outer = 0, count = 0; map >> inner >> outer >> count;) {
        if (user >= inner && user - inner < count) {
            return outer + user - inner;
        }
    }
    return user;
}

fs::path private_folder()
{
    fs::path path = "/dev/shm/gr-mimo-" + std::to_string(outer_user());
    check_call(::mkdir(path.c_str(), 0700) == 0 || errno == EEXIST, path);
    const descriptor folder = open_folder(path);
    check_call(folder.is_open(), path);
    if (const auto status = folder.status();
        status.st_uid != ::geteuid() || (status.st_mode & 0077U) != 0) {
        throw std::runtime_error(path.string() +
                                 " must belong to you, and be closed to everybody else");
    }
    return path;
}

//! Every radio holds a shared lock on its air, so an air that can be locked alone has none.
void remove_deserted_airs(const fs::path& home)
{
    std::error_code ignored;
    for (fs::directory_iterator entry(home, ignored), end; entry != end; entry.increment(ignored)) {
        const descriptor folder = open_folder(entry->path());
        if (folder.lock(LOCK_EX | LOCK_NB) && folder.status().st_nlink > 0) {
            fs::remove_all(entry->path(), ignored);
        }
    }
}

} // namespace

air::air(const std::string& name)
{
    const fs::path home = private_folder();
    remove_deserted_airs(home);
    d_path = home / name;
    // Another process may remove the folder at any moment until it is locked.
    do {
        check_call(::mkdir(d_path.c_str(), 0700) == 0 || errno == EEXIST, d_path);
        d_folder = open_folder(d_path);
        check_call(d_folder.is_open() || errno == ENOENT, d_path);
        check_call(!d_folder.is_open() || d_folder.lock(LOCK_SH), d_path);
    } while (d_folder.status().st_nlink == 0);
}

air::~air()
{
    d_folder = descriptor();
    remove_deserted_airs(fs::path(d_path).parent_path());
}

std::unique_ptr<emission> air::add_emission(int channels)
{
    emissions(); // frees the memory of those that have finished
    d_emissions.clear();
    std::random_device random;
    const std::string name =
        std::string(emission_prefix) + std::to_string(random()) + std::to_string(random());
    // Receivers see it only once it is whole.
    const std::string draft = d_path + "/." + name;
    auto made = std::make_unique<emission>(draft, channels);
    fs::rename(draft, d_path + "/" + name);
    return made;
}

const std::map<std::string, std::unique_ptr<emission>>& air::emissions()
{
    std::error_code ignored;
    for (fs::directory_iterator entry(d_path, ignored), end; entry != end;
         entry.increment(ignored)) {
        const std::string name = entry->path().filename();
        if (name.rfind(emission_prefix, 0) == 0 && d_emissions.count(name) == 0) {
            if (auto found = emission::open(entry->path())) {
                d_emissions[name] = std::move(found);
            }
        }
    }
    if (air_time() >= d_next_removal) {
        remove_finished();
        d_next_removal = air_time() + nanoseconds(0.1);
    }
    return d_emissions;
}

void air::remove_finished()
{
    for (auto entry = d_emissions.begin(); entry != d_emissions.end();) {
        if (entry->second->finished_before(air_time() - nanoseconds(longest_buffer))) {
            ::unlinkat(d_folder.number(), entry->first.c_str(), 0);
            entry = d_emissions.erase(entry);
        } else {
            ++entry;
        }
    }
}

} // namespace gr::mimo::virtual_radio
