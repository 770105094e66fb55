// Preloaded into pcscd by the tests. vpcd would wait for its card on every interface; this keeps it to a free port
// of loopback, and adds that port to the file $PORTS. vpcd can also connect out, but version 3.3 then aborts when
// the card is taken away.
#include <arpa/inet.h>
#include <dlfcn.h>
#include <sys/socket.h>

#include <cstdlib>
#include <fstream>

extern "C" int bind(int socket, const sockaddr* address, socklen_t length) noexcept {
    const auto next = reinterpret_cast<decltype(&bind)>(dlsym(RTLD_NEXT, "bind"));
    if (address->sa_family != AF_INET) return next(socket, address, length);
    sockaddr_in local{};
    local.sin_family = AF_INET;
    local.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    length = sizeof local;
    auto* general = reinterpret_cast<sockaddr*>(&local);
    if (next(socket, general, length) != 0 || getsockname(socket, general, &length) != 0) return -1;
    std::ofstream(std::getenv("PORTS"), std::ios::app) << ntohs(local.sin_port) << '\n';
    return 0;
}
