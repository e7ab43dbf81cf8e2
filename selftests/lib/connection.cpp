// SPDX-License-Identifier: GPL-2.0
#include "connection.h"

namespace selftest {

using namespace testbed;

namespace {

Socket handshake(const Socket& client, const Socket& listener, const Address& address) {
    listener.bind(address);
    listener.listen();
    client.connect(listener.local_address());
    return listener.accept();
}

} // namespace

Connection connect(const Network& network, const Opening& opening) {
    Connection ends{Socket(network.sender(), opening.family, opening.protocol),
                    Socket(network.receiver(), opening.family, opening.protocol)};
    if (opening.prepare_sender)
        opening.prepare_sender(ends.sender);
    if (opening.prepare_receiver)
        opening.prepare_receiver(ends.receiver);

    const bool sender_listens = opening.listener == End::sender;
    Socket& listener = sender_listens ? ends.sender : ends.receiver;
    const Socket& client = sender_listens ? ends.receiver : ends.sender;
    listener = handshake(client, listener,
                         Network::address(opening.listener, opening.family, opening.path));
    return ends;
}

Connection connect_locally(const Netns& netns, const Address& address) {
    Socket client(netns, address.family());
    Socket server = handshake(client, Socket(netns, address.family()), address);
    return {std::move(client), std::move(server)};
}

} // namespace selftest
