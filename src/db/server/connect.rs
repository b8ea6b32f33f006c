//! Picks the driver for an address.

use super::address::Address;
use super::driver::{Answer, Driver};
use crate::model::schema::Dialect;

/// `host` is a position among those of the address.
#[cfg_attr(
    not(any(feature = "postgres", feature = "mysql")),
    allow(unused_variables)
)]
pub fn connect_to(address: &Address, host: usize) -> Answer<Box<dyn Driver>> {
    let (host, port) = &address.hosts[host];
    match address.dialect {
        #[cfg(feature = "postgres")]
        Dialect::Postgres => Ok(Box::new(super::postgres::connect(address, host, *port)?)),
        #[cfg(feature = "mysql")]
        Dialect::Mysql => Ok(Box::new(super::mysql::connect(address, host, *port)?)),
        other => Err(format!("this build has no driver for {}", Dialect::title(other)).into()),
    }
}

/// To the first host that answers, with its position.
pub fn connect_to_any(address: &Address) -> Answer<(Box<dyn Driver>, usize)> {
    let mut complaint = "there is no host".to_owned();
    for host in 0..address.hosts.len() {
        match connect_to(address, host) {
            Ok(driver) => return Ok((driver, host)),
            Err(refusal) => complaint = refusal.message,
        }
    }
    Err(address.without_password(&complaint).into())
}
