//! The page, in Chromium.

mod browser;
mod files;
mod live;
mod map;
mod questions;

use crate::support::{Folder, Running};
use browser::Browser;

/// Markup, which the page must show as text wherever a user can put it.
const HOSTILE: &str = "</title><img src=x onerror=alert(1)><script>alert(2)</script>";

/// Two simulated hours, in which `dark-1a` and `dark-1b` meet unheard. The first has a hostile name.
fn harbour() -> Folder {
    let folder = Folder::new();
    folder.write("fixes.jsonl", folder.run("simulate --objects 40 --meetings 1 --duration 2h").ok().out);
    folder.write("names.csv", format!("id,name\ndark-1a,{HOSTILE}\ndark-1b,Grey Heron\n"));
    folder
}

/// Serves the folder's `fixes.jsonl`.
fn view(folder: &Folder, flags: &str) -> Running {
    folder.start(&format!("view fixes.jsonl --max-speed 30kn --listen 127.0.0.1:0 {flags}"))
}

impl Browser {
    fn open_top_encounter(&self, server: &Running) {
        self.visit(server, "");
        self.click("//ol/li[1]/a");
        self.wait_for_map();
    }

    fn wait_for_map(&self) {
        self.wait_until("document.querySelector('.map')?.ariaBusy === 'false'");
    }
}
