\name{scbd_library}
\alias{scbd_library}
\title{Find the Installed scbd}
\description{
Looks under the folder that the option \code{scbd.home} or the variable \env{SCBD_HOME} names: an
installation, a build folder, or a Python environment that holds the wheel. With neither, it looks
beside the \command{scbd} command on the \env{PATH}, then under \file{/usr/local} and \file{/usr}.
}
\usage{
scbd_library()
}
\value{The path of \file{libscbd.so.1}. Without one, an error says how to get it.}
