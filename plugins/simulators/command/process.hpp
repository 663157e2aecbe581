// A child process that cannot outlive its owner.
#pragma once

#include <sys/types.h>

#include <string>
#include <utility>
#include <vector>

namespace scbd::plugins {

class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  [[nodiscard]] int number() const { return number_; }  // -1 when closed.
  void close() { *this = Descriptor(); }

 private:
  int number_;
};

struct Launch {
  std::string program;                 // A path.
  std::vector<std::string> arguments;  // From the program's name on.
  std::string folder;
};

// Looks in `folder` for a name with a slash, and otherwise on the PATH. Throws BadInput.
std::string find_program(const std::string& name, const std::string& folder);

// It leads a process group of its own. So Ctrl-C reaches only the host, which stops in good order,
// and one signal ends the program and all that it started.
class Process {
 public:
  explicit Process(const Launch& launch);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  // Our ends of its standard streams. None blocks, and writing never raises SIGPIPE.
  [[nodiscard]] Descriptor& input() { return input_.write; }
  [[nodiscard]] Descriptor& output() { return output_.read; }
  [[nodiscard]] Descriptor& errors() { return errors_.read; }

  // Such as "exited with status 1", or empty while it runs.
  [[nodiscard]] std::string ending() const;

 private:
  struct Pipe {
    Pipe();
    Descriptor read;
    Descriptor write;
  };

  Pipe input_;  // We keep its reading end too, so it always has a reader.
  Pipe output_;
  Pipe errors_;
  Pipe lifeline_;
  pid_t id_ = 0;
};

}  // namespace scbd::plugins
