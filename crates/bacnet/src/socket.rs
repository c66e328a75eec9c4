//! The socket that hears broadcasts.

use std::{
    io,
    net::{SocketAddrV4, UdpSocket},
};

use socket2::{Domain, Socket, Type};

/// A non-blocking socket on an address that other BACnet programs of this machine may bind too.
pub fn shared_socket(address: SocketAddrV4) -> io::Result<UdpSocket> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    Ok(socket.into())
}
